"""The streaming presets' rate and latency from their Verilog."""

import numpy as np

from tb.report.tables import write_table
from tmahw.flow.rtl import run_rtl
from tmahw_golden import channels
from tmahw_golden.bittrue.stream import detect
from tmahw_golden.config import make_config
from tmahw_golden.published import CLOCK_MHZ
from tmahw_golden.scaling import quantise
from tmahw_golden.schedule import stream as schedule

PAGE = "stream-core.md"
CORES = {
    "`mmse`": make_config("mmse"),
    "`mmse -K 12`": make_config("mmse", users=12),
    "`mmse -K 16`": make_config("mmse", users=16),
    "`lean`": make_config("lean"),
    "`nr100`": make_config("nr100"),
    "`nr100 -K 16`": make_config("nr100", users=16),
}
CHANNELS = 40


def measure(config):
    """Sustained clocks a channel, and clocks to the first channel's last result, with nothing stalled."""
    rng = np.random.default_rng(1)
    h, power = channels.Kronecker(0.3).draw(rng, CHANNELS, config.antennas, config.users)
    sent = channels.transmit(rng, h, 15.0, config.bits_per_symbol, config.vectors, power)
    frames = quantise(config, h, sent.y, sent.noise_var)
    run, model = run_rtl(config, frames, "verilator"), detect(config, frames)
    assert not run.outputs.differences(model)
    planned = schedule.channel_clocks(config, [config.vectors] * CHANNELS, model.iterations)
    ends = run.end_clock - run.start_clock[0]
    assert ends.tolist() == [channel.last_result for channel in planned]
    return np.diff(ends[CHANNELS // 2 :]).mean(), ends[0] + 1


def main():
    rows = []
    for name, config in CORES.items():
        interval, latency = measure(config)
        rate = config.vectors * config.users * config.bits_per_symbol / interval
        speed = f"{interval:g}", f"{rate:.3g}", f"{rate * CLOCK_MHZ:,.0f}"
        buffers = schedule.buffers(config), schedule.queue_depth(config)
        rows.append((name, config.vectors, *speed, latency, *buffers))
    header = ["core", "vectors a channel", "clocks a channel", "bit/clock", f"Mb/s at {CLOCK_MHZ:g} MHz"]
    write_table(PAGE, "rates", [*header, "first row to last result", "channel buffers", "queue depth"], rows)
