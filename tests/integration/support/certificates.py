"""Certificates made at test time, and clients that use them."""

import ssl
from datetime import datetime, timedelta, timezone

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from harness import ModbusMixin

ROLE_OID = x509.ObjectIdentifier("1.3.6.1.4.1.50316.802.1")
PEM = serialization.Encoding.PEM


def days(count):
    return datetime.now(timezone.utc).replace(tzinfo=None) + timedelta(days=count)


def utf8_string(text):
    data = text.encode()
    return b"\x0C" + b"\x81" * (len(data) > 127) + bytes([len(data)]) + data


class Authority:
    """Keeps NAME.pem and NAME.key in its folder, with its own as `ca`."""

    def __init__(self, folder, parent=None, valid_days=30):
        folder.mkdir()
        self.folder = folder
        self.name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, folder.name)])
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.serials = {}
        self.chain = b""
        certificate = (parent or self).sign(
            self.name, self.key, [(x509.BasicConstraints(True, None), True)], valid_days)
        (folder / "ca.pem").write_bytes(certificate.public_bytes(PEM))
        self.chain = certificate.public_bytes(PEM) if parent else b""

    def sign(self, name, key, extensions, valid_days):
        # Given like this, a repeated extension gets past the builder.
        return x509.CertificateBuilder(
            self.name, name, key.public_key(), x509.random_serial_number(), days(-9),
            days(valid_days),
            [x509.Extension(value.oid, critical, value) for value, critical in extensions],
        ).sign(self.key, hashes.SHA256())

    def issue(self, name, *roles, valid_days=30, use_rsa=False, critical=False):
        """A role is text, or the extension's bytes."""
        key = (rsa.generate_private_key(65537, 2048) if use_rsa
               else ec.generate_private_key(ec.SECP256R1()))
        values = [utf8_string(role) if isinstance(role, str) else role for role in roles]
        certificate = self.sign(
            x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]), key,
            [(x509.UnrecognizedExtension(ROLE_OID, value), critical) for value in values],
            valid_days)
        self.serials[name] = certificate.serial_number
        (self.folder / f"{name}.pem").write_bytes(certificate.public_bytes(PEM) + self.chain)
        (self.folder / f"{name}.key").write_bytes(key.private_bytes(
            PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
        (self.folder / f"{name}.key").chmod(0o600)

    def revoke(self, *names, dates=(-1, 9)):
        """Writes the CRL, and returns its text."""
        revoked = [x509.RevokedCertificateBuilder(self.serials[name], days(-1)).build()
                   for name in names]
        crl = x509.CertificateRevocationListBuilder(self.name, *map(days, dates), [], revoked)
        (self.folder / "crl.pem").write_bytes(crl.sign(self.key, hashes.SHA256()).public_bytes(PEM))
        return (self.folder / "crl.pem").read_text()

    def client(self, name, *roles, version=None, **options):
        """A client's TLS settings, with a new certificate unless the name is None."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        context.sslsocket_class = SecureClient
        if version:
            context.maximum_version = version
        if name:
            self.issue(name, *roles, **options)
            context.load_cert_chain(self.folder / f"{name}.pem", self.folder / f"{name}.key")
        return context


class SecureClient(ssl.SSLSocket, ModbusMixin):
    registers = ModbusMixin.read  # SSLSocket has a read() of its own


def secure(client, context, session=None):
    return context.wrap_socket(client, session=session)
