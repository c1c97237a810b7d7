"""A pymodbus server with the same arguments and the same cells as libmodbus_device.c."""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer


async def main(protocol, address):
    tables = {name: ModbusSequentialDataBlock(0, [0] * 200) for name in ("co", "di", "hr")}
    context = ModbusServerContext(ModbusSlaveContext(
        **tables, ir=ModbusSequentialDataBlock(0, [*range(200)]), zero_mode=True))
    if protocol == "tcp":
        server = ModbusTcpServer(context, address=("127.0.0.1", int(address)),
                                 allow_reuse_address=True)
        serving = asyncio.create_task(server.serve_forever())
        await server.serving
    else:
        server = ModbusSerialServer(context, ModbusRtuFramer, port=address, baudrate=115200)
        await server.start()
        serving = server.serve_forever()
    print("ready", flush=True)
    await serving


asyncio.run(main(*sys.argv[1:]))
