# SPDX-License-Identifier: GPL-3.0-or-later
"""The Companion definitions, loaded by Companion's own code, against the constructors."""

import inspect
from pathlib import Path

import pytest
from gnuradio import coexist, gr
from gnuradio.grc.core.platform import Platform

from folders import ROOT

FOLDER = ROOT / "grc"
NAMES = sorted(path.name[len("coexist_") : -len(".block.yml")] for path in FOLDER.glob("*.yml"))
FRESH_CODES = "fresh-code", "link-16"
# For any block that has the first parameter, which the error must name.
BAD_VALUES = [
    {"fft_len": "15"},
    {"fft_len": "8193"},
    {"cp_len": "-1"},
    {"cp_len": "257"},
    {"seed": "-1"},
    {"retries": "-1"},
    {"frequency": "-1"},
    {"channel": "[1, 2]"},
    {"code_len": "0"},
    {"code_len": "70000"},
    {"subpulse": "'round'"},
    {"method": "magic"},
    {"noise_var": "-1.0"},
    {"report_interval": "0"},
    {"time_budget": "0"},
    {"flush_timeout": "0"},
    {"time_budget": "1e-4", "track": "False"},
    {"symbols_skipped": "-1"},
    {"pilot_carriers": "((7,),)"},
    {"frame_gap": "5"},
    {"frame_gap": "-1", "length_tag_key": "'frame_len'"},
    {"scale": "0"},
    {"window": "-1"},
    {"span": "0"},
    {"update_time": "0"},
    {"pri": "0.5"},
    {"code": "'gold'"},
    {"code": "[0, 0]"},
    {"code": "'barker'", "code_len": "6"},
    {"delays": "[]"},
    {"delays": "[-1]"},
    {"gains": "[1, 1]"},
    {"gains": "[0]"},
    {"dopplers": "[0.6]"},
    {"dopplers": "[0, 0]"},
    {"level_db": "1000"},
    {"pri": "[300, 0]"},
    {"drifts": "[0.1]"},
    {"starts": "[0, 0]"},
    {"stops": "[9, 9]"},
    {"fades": "[-1]"},
    {"scan_period": "0"},
    {"scan_depth_db": "-1"},
    {"code_changes": "[(-1, 'chirp')]"},
    {"drops": "[(5, 0)]"},
    {"drops": "[(5, 1, 1)]"},
    {"samp_rate": "0"},
    {"time_tags": "True"},
    {"freq_offset": "1e3"},
    {"pulse_rate": "1e6"},
    {"pulse_power_db": "1000"},
    {"preset_values": "{'width': 1e-6}"},
    {"scatterers": "-1"},
    {"clutter_spread": "-1"},
    {"clutter_correlation": "1.1"},
    {"time_jitter": "-1"},
    {"width_jitter": "0.5"},
    {"group_delays": "[-1]"},
    {"group_code": "[1, 1]"},
    {"antennas": "0"},
    {"antennas": "5"},
    {"delay_spread": "-1"},
    {"code_changes": "[(5, 'chirp')]", "agility": "0.1"},
]


def arguments(name):
    return inspect.signature(getattr(coexist, name)).parameters


@pytest.fixture(scope="module")
def platform():
    platform = Platform(name="test", prefs=gr.prefs(), version=gr.version())
    stock = [path for path in platform.config.block_paths if Path(path) != FOLDER]
    platform.build_library([*stock, str(FOLDER)])
    return platform


def place(platform, name, **values):
    flowgraph = platform.make_flow_graph()
    flowgraph.options_block.params["generate_options"].set_value("qt_gui")
    block = flowgraph.new_block(f"coexist_{name}")
    for key, value in {"id": "placed", **values}.items():
        block.params[key].set_value(value)
    flowgraph.rewrite()
    block.validate()
    return block


def build(block):
    # A widget's template goes on to put it in the window.
    make = block.templates.render("make").partition("\nself.")[0]
    return eval(make, {"coexist": coexist})


def complaints(block):
    return [text for _, text in block.iter_error_messages() if "not connected" not in text]


def test_every_block_has_a_definition():
    assert sorted(coexist._BLOCKS) == NAMES


@pytest.mark.slow
def test_the_packet_receiver_has_the_stock_ones_parameters(platform):
    stock = platform.make_flow_graph().new_block("digital_ofdm_rx")
    block = place(platform, "ofdm_rx", payload_mod='"QPSK"', pilot_symbols="((1, 1, 1, -1),)")
    assert not complaints(block)
    for key in set(stock.params) - {"id", "payload_mod", "pilot_symbols"}:
        assert block.params[key].value == stock.params[key].value
        assert list(block.params[key].options) == list(stock.params[key].options)
    made = build(block)
    assert (made.bps_payload, made.packet_length_tag_key) == (2, "length")
    for callback in block.templates.render("callbacks"):
        eval(f"made.{callback}", {"made": made})


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if name != "ofdm_rx"])
def test_defaults_ports_and_callbacks_match_the_block(platform, name, tmp_path):
    recording = tmp_path / "silence.cf32"
    recording.write_bytes(bytes(8))
    block = place(platform, name, **({"path": str(recording)} if "path" in arguments(name) else {}))
    assert not complaints(block)
    made = build(block)
    for key, argument in arguments(name).items():
        assert f"{key}=" in block.templates.render("make")
        assert block.params[key].name.split(" (")[0] + ":" in block.documentation[""]
        if argument.default is not argument.empty:
            value = block.params[key].get_evaluated()
            assert argument.default in (value, *_unwrapped(value))
    # A hierarchy may keep the output of the block inside it to itself.
    outputs = made.out_sig() if made.to_basic_block().output_signature().max_streams() else []
    for ports, signature in (block.sinks, made.in_sig()), (block.sources, outputs):
        streams = [port for port in ports if port.domain == "stream"]
        sizes = [{"complex": 8, "float": 4, "byte": 1}[port.dtype] * port.vlen for port in streams]
        assert sizes == [item.itemsize for item in signature]
    messages = {port.key for port in block.sources if port.domain == "message"}
    assert messages == set(str(made.message_ports_out()).strip("#()").split())
    callbacks = block.templates.render("callbacks") or []
    for callback in callbacks:
        eval(f"made.{callback}", {"made": made})
    setters = {key for key in vars(type(made)) if key.startswith("set_")}
    setters |= {f"set_{key}" for key in arguments(name) if hasattr(type(made), f"set_{key}")}
    assert {callback.partition("(")[0] for callback in callbacks} == setters


def _unwrapped(value):
    """Companion holds a vector's scalar or tuple default as a list, and no file as no name."""
    if value == "":
        return (None,)
    return (tuple(value), *value) if isinstance(value, list) else ()


@pytest.mark.parametrize(
    ("name", "values"),
    [(name, bad) for name in NAMES for bad in BAD_VALUES if next(iter(bad)) in arguments(name)],
    ids=str,
)
def test_companion_and_the_constructor_both_refuse(platform, name, values):
    block, culprit = place(platform, name, **values), next(iter(values))
    assert any("Assertion" in text and culprit in text for text in complaints(block))
    with pytest.raises(ValueError, match=f"{culprit}.* must "):
        build(block)


@pytest.mark.parametrize("name", NAMES)
def test_each_assertion_starts_by_saying_what_to_do(platform, name):
    block = place(platform, name)
    labels = [param.name.split(" (")[0] for param in block.params.values()]
    for assertion in block.asserts:
        advice = assertion.partition("\n")[0]
        assert advice.startswith(("# Set ", "# Give ", "# Choose ", "# Leave ", "# Turn "))
        assert any(label in advice for label in labels)


@pytest.mark.parametrize("name", ["ofdm_demod", "radar_canceller"])
def test_companion_takes_a_cycle_of_prefixes(platform, name):
    block = place(platform, name, cp_len="[20] + [18] * 6")
    assert not complaints(block)
    build(block)


def test_companion_offers_every_preset(platform):
    options = list(place(platform, "radar_clutter_source").params["preset"].options)
    assert [eval(option) for option in options] == [None, *coexist.RADAR_PRESETS, *FRESH_CODES]
    block = place(platform, "radar_clutter_source", preset=options[-1], samp_rate="2e6")
    assert not complaints(block)
    build(block)
