"""The modem's gateware on the pins of a board."""

from typing import Any

from amaranth import Module
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import io

from .header import HeaderPins


def connect_pins(m: Module, platform: Any, header: HeaderPins, gateware: Any) -> None:
    """Join ``gateware`` to the ADC's serial port and to the users' pins of ``header``."""

    def on_header(name: str, labels: tuple[str, ...], direction: Any) -> Any:
        pins = Pins(" ".join(map(header.connector_pin, labels)), dir=direction, conn=("gpio", 0))
        attributes = Attrs(IO_TYPE="LVCMOS33", PULLMODE="NONE")
        platform.add_resources([Resource(name, 0, pins, attributes)])
        return platform.request(name, dir="-")

    def buffer(direction: io.Direction, port: Any) -> Any:
        m.submodules += (made := io.Buffer(direction, port))
        return made

    adc, out = platform.request("adc", dir="-"), io.Direction.Output
    # The ADC's inputs are pins of the FPGA too, which would pull them down if they were unused.
    buffer(io.Direction.Input, on_header("adc_inputs", header.adc_inputs, "i"))
    m.d.comb += [
        buffer(out, on_header("users", header.users, "o")).o.eq(gateware.pins),
        # The resource is an active-high select, which its buffer inverts.
        buffer(out, adc.cs).o.eq(~gateware.adc_cs_n),
        buffer(out, adc.clk).o.eq(gateware.adc_sclk),
        buffer(out, adc.copi).o.eq(gateware.adc_copi),
        gateware.adc_cipo.eq(buffer(io.Direction.Input, adc.cipo).i),
    ]
