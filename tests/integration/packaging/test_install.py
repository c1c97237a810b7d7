"""What `meson install` places."""

from harness import PROJECT, install, run


def test_the_installed_files(tmp_path):
    install(tmp_path)

    assert {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()} == {
        "etc/modbusd/modbusd.conf",
        "usr/local/bin/modbusctl",
        "usr/local/bin/modbusd",
        "usr/local/lib/systemd/system/modbusd.service",
        "usr/local/lib/systemd/system/modbusd.socket",
        "usr/local/lib/sysusers.d/modbusd.conf",
        "usr/local/share/bash-completion/completions/modbusctl",
        "usr/local/share/man/man1/modbusctl.1",
        "usr/local/share/man/man1/modbusctl-import.1",
        *(f"usr/local/share/doc/modbusd/examples/{name}.conf"
          for name in ("modbusd", "grid-meter", "mailbox", "plant", "pump-map", "sunspec-meter",
                       "shared-inverter", "rs485-gateway", "sdm630-as-em24")),
        "usr/local/share/man/man5/modbusd.conf.5",
        "usr/local/share/man/man8/modbusd.8",
        "usr/local/share/modbusd/serial.conf",
        *(f"usr/local/share/modbusd/meters/{name}.conf"
          for name in ("sdm630", "sdm230", "em24", "dtsu666-h", "wattnode", "sunspec-213",
                       "energy-from-power")),
    }
    for page in (tmp_path / "usr/local/share/man").glob("*/*"):
        rendered = run("groff", "-k", "-t", "-man", "-Tutf8", "-P-cbou", page, check=True)
        assert rendered.stderr == ""
        assert f"NAME {page.stem} - " in " ".join(rendered.stdout.split())


def test_an_edited_config_is_kept(tmp_path):
    config = tmp_path / "etc/modbusd/modbusd.conf"
    install(tmp_path)
    assert config.read_text() == (PROJECT / "conf/modbusd.conf").read_text()
    config.write_text("# mine")

    install(tmp_path)

    assert config.read_text() == "# mine"
