import numpy as np
import pytest
from rig import bursts, found, random_blocks, triggers_of, write_model

from swrnet import InputError
from swrnet.detectors.catalogue import build_detector
from swrnet.runtime import StreamingDetector

STARTS_S = [0.5, 1.0, 1.5, 2.0]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write_model(tmp_path_factory.mktemp("model") / "model.onnx")


@pytest.mark.parametrize("rate_hz", [800, 1000, 1500, 24_414.0625, 30_000])
def test_any_rate_and_blocks_give_the_same_result(model, rate_hz):
    lfp, detector = bursts(STARTS_S, 2.5, rate_hz), StreamingDetector(model, rate_hz)
    lfp[round(0.7 * rate_hz)] = np.nan
    whole = detector.process(lfp)
    detector.reset()
    parts = [detector.process(block) for block in random_blocks(lfp, seed=0)]
    assert found(whole.triggers, rate_hz) == STARTS_S
    for name in ("triggers", "samples", "blocked"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name))
    np.testing.assert_allclose(np.concatenate([p.scores for p in parts]), whole.scores, atol=2e-3)


@pytest.mark.parametrize("rate_hz", [1000, 30_000])
def test_the_caller_may_reuse_its_buffer_and_keeps_its_values(model, rate_hz):
    lfp = bursts([0.2], 0.3, rate_hz)
    detector, buffer, scores = StreamingDetector(model, rate_hz), np.empty((5, 1), np.float32), []
    for block in lfp.reshape(-1, 5, 1):
        buffer[:] = block
        scores.append(detector.process(buffer).scores)
        np.testing.assert_array_equal(buffer, block)
        buffer[:] = np.nan
    detector.reset()
    np.testing.assert_allclose(np.concatenate(scores), detector.process(lfp).scores, atol=2e-3)


def test_channels_are_remapped_and_the_others_ignored(model):
    lfp = np.c_[np.full(2500, np.nan), bursts(STARTS_S, 2.5)]
    assert found(StreamingDetector(model, channels=np.array([1])).process(lfp).triggers) == STARTS_S


def test_the_threshold_can_be_set_while_it_runs(model):
    lfp, detector = bursts(STARTS_S, 2.5), StreamingDetector(model)
    detector.threshold = np.inf
    assert len(detector.process(lfp[:1200]).triggers) == 0
    detector.threshold = 60
    assert found(detector.process(lfp[1200:]).triggers) == [1.5, 2.0]
    with pytest.raises(InputError, match="NaN"):
        detector.threshold = np.nan


def test_nothing_fires_during_the_warm_up(model):
    detector = StreamingDetector(model, trigger={"warmup_ms": 1200})
    assert found(detector.process(bursts(STARTS_S, 2.5)).triggers) == [1.5, 2.0]


@pytest.mark.parametrize("rate_hz", [1000, 30_000])
@pytest.mark.parametrize("offset_uv", [-5000, 100_000])
def test_an_offset_triggers_nothing_at_the_start_or_later(model, rate_hz, offset_uv):
    lfp = bursts(STARTS_S, 2.5, rate_hz) + np.float32(offset_uv)
    lfp[round(1.2 * rate_hz) :] -= offset_uv
    assert found(StreamingDetector(model, rate_hz).process(lfp).triggers, rate_hz) == STARTS_S


@pytest.mark.parametrize("rate_hz", [1000, 30_000])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e30, 1e300, 6389.565, -32768])
@pytest.mark.parametrize("duration_s", [0, 0.1])
def test_bad_samples_trigger_nothing_and_leave_no_trace(model, rate_hz, value, duration_s):
    lfp = bursts(STARTS_S, 2.5, rate_hz).astype(np.float64)
    detector = StreamingDetector(model, rate_hz)
    clean = detector.process(lfp)
    lfp[round(0.7 * rate_hz) : round((0.7 + duration_s) * rate_hz) + 1] = value
    detector.reset()
    result = detector.process(lfp)
    np.testing.assert_array_equal(result.triggers, clean.triggers)
    np.testing.assert_allclose(result.scores[1000:], clean.scores[1000:], atol=1e-2)
    assert detector.n_bad_samples > 0


def test_a_network_recovers_from_an_absurd_sample(tmp_path):
    network = build_detector("rnn", {"cell": "lstm"}, 1000.0, 1)
    detector, lfp = StreamingDetector(write_model(tmp_path / "m.onnx", network)), bursts([], 2)
    clean = detector.process(lfp).scores
    lfp[500] = 3e38
    detector.reset()
    np.testing.assert_allclose(detector.process(lfp).scores[1500:], clean[1500:], atol=1e-4)


def test_a_state_that_has_overflowed_is_cleared(model):
    detector, blocks = StreamingDetector(model), np.split(bursts(STARTS_S, 2.5), 125)
    fired = triggers_of(detector, blocks[:35])
    runner = detector._pipeline.graph.runner
    runner.state = np.full_like(runner.state, np.inf)
    assert found(fired + triggers_of(detector, blocks[35:])) == STARTS_S


def test_a_slow_climb_to_the_rail_counts_as_saturation(model):
    lfp = (
        bursts(STARTS_S, 2.5) + np.interp(np.arange(2500), [700, 1000, 1300], [0, 990, 0])[:, None]
    )
    lfp = np.minimum(lfp, 1000)
    assert found(StreamingDetector(model).process(lfp).triggers) == STARTS_S
    detector = StreamingDetector(model, trigger={"saturation_uv": 1000})
    assert found(detector.process(lfp).triggers) == [0.5, 1.5, 2.0]
    assert detector.n_bad_samples == (lfp >= 1000).sum()


def test_integers_are_taken_with_a_warning_and_their_rails_as_saturated(model, caplog):
    lfp = bursts(STARTS_S, 2.5).astype(np.int16)
    lfp[700:750] = -32768
    detector = StreamingDetector(model)
    assert found(triggers_of(detector, np.split(lfp, 5))) == STARTS_S
    assert detector.n_bad_samples == 50
    assert caplog.text.count("Integers are taken as µV") == 1


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (np.zeros(9), r"shape \(9,\)"),
        (np.zeros((2, 9, 3)), "must be"),
        (np.zeros((9, 2)), "needs channel 2"),
        (np.zeros((9, 3), complex), "real numbers"),
        ([["a", "b", "c"]], "real numbers"),
    ],
)
def test_a_wrong_block_is_refused(model, block, message):
    with pytest.raises(InputError, match=message):
        StreamingDetector(model, channels=[2]).process(block)


@pytest.mark.parametrize(
    ("n_samples", "n_channels"), [(690, 16), (1024, 64), (32, 2), (690, 1), (30, 384), (1, 64)]
)
def test_only_a_transposed_block_gets_a_warning(model, caplog, n_samples, n_channels):
    rng = np.random.default_rng(0)
    block = rng.normal(0, 5, (n_samples, n_channels)).cumsum(0) + rng.normal(0, 50, n_channels)
    StreamingDetector(model).process(block)
    assert "transposed" not in caplog.text
    StreamingDetector(model).process(block.T)
    assert ("transposed" in caplog.text) == (n_samples > n_channels)


def test_a_change_in_the_number_of_columns_is_refused(model):
    detector = StreamingDetector(model)
    detector.process(np.zeros((16, 690)))
    with pytest.raises(InputError, match=r"\(samples, channels\)"):
        detector.process(np.zeros((16, 700)))


@pytest.mark.parametrize(
    "arguments",
    [{"input_rate_hz": rate} for rate in (0, -1, np.nan, np.inf, 1e-3)]
    + [{"channels": channels} for channels in ([], [0, 1], [-1], [0.5], 3, "a")]
    + [{"trigger": {"lockout": 3}}, {"trigger": {"delay_ms": -1}}],
    ids=str,
)
def test_wrong_arguments_are_refused(model, arguments):
    with pytest.raises(InputError):
        StreamingDetector(model, **arguments)


@pytest.mark.parametrize(("gain", "n_warnings"), [(1, 0), (2, 0), (0, 1), (1e-6, 1), (30, 1)])
def test_an_odd_amplitude_gets_one_warning(model, caplog, gain, n_warnings):
    detector = StreamingDetector(model, channels=[1])
    triggers_of(detector, random_blocks(gain * bursts(STARTS_S, 7, n_channels=2), seed=0))
    assert caplog.text.count("CHECK CHANNEL 1") == n_warnings
    assert detector.odd_channels == [1] * n_warnings


@pytest.mark.parametrize("rate_hz", [1000, 30_000])
def test_a_noisy_or_broken_veto_channel_vetoes(model, rate_hz):
    noise = bursts([0.93], 2.5, rate_hz, seed=1) + 300
    noise[round(1.98 * rate_hz)] = np.nan
    lfp = np.c_[bursts(STARTS_S, 2.5, rate_hz), noise]
    detector = StreamingDetector(model, rate_hz, trigger={"veto_channel": 1, "veto_uv": 100})
    decisions = [d for block in random_blocks(lfp, 0) for d in detector.process(block).decisions]
    assert [each.status for each in decisions] == ["trigger", "vetoed", "trigger", "vetoed"]


def test_a_delayed_trigger_is_given_when_it_is_due(model):
    lfp = bursts(STARTS_S, 2.5, 30_000)
    prompt = StreamingDetector(model, 30_000).process(lfp).triggers
    detector = StreamingDetector(model, 30_000, trigger={"delay_ms": 200})
    fired = [(i, t) for i, b in enumerate(np.split(lfp, 100)) for t in detector.process(b).triggers]
    assert fired == [(sample // 750, sample) for sample in prompt + 6000]


def closed_loop(detector, lfp, rate_hz):
    """Each stimulus leaves an artefact 10 to 25 ms later, in the input still to come."""
    lfp, fired, ms = lfp.copy(), [], rate_hz // 1000
    for start in range(0, len(lfp), 5 * ms):
        for sample in detector.process(lfp[start : start + 5 * ms]).triggers:
            artefact = lfp[sample + 10 * ms : sample + 25 * ms]
            artefact += 900 * np.sin(np.arange(len(artefact)) / ms)[:, None]
            fired.append(sample)
    return fired, lfp


@pytest.mark.parametrize("rate_hz", [1000, 30_000])
def test_blanking_breaks_the_loop_from_artefact_to_trigger(model, rate_hz):
    wave = 600 * np.sin(2 * np.pi * 5 * np.arange(round(2.5 * rate_hz)) / rate_hz)
    lfp = bursts(STARTS_S, 2.5, rate_hz) + wave[:, None].astype(np.float32)
    detector = StreamingDetector(model, rate_hz, trigger={"lockout_ms": 35})
    assert len(closed_loop(detector, lfp, rate_hz)[0]) > 20
    detector = StreamingDetector(model, rate_hz, trigger={"lockout_ms": 35, "blank_ms": 50})
    fired, recorded = closed_loop(detector, lfp, rate_hz)
    assert found(fired, rate_hz) == STARTS_S
    results = []
    for replayed in (recorded, lfp):
        detector.reset()
        results.append(detector.process(replayed))
        assert results[-1].triggers.tolist() == fired
    np.testing.assert_array_equal(results[0].scores, results[1].scores)


@pytest.mark.parametrize("rate_hz", [800, 1500, 30_000])
def test_all_controls_together_do_not_depend_on_the_blocks(model, rate_hz):
    lfp = np.c_[bursts(np.arange(3, 40) / 10, 4.5, rate_hz), bursts([2.0], 4.5, rate_hz, seed=1)]
    controls = {"veto_channel": 1, "veto_uv": 100, "max_per_second": 4, "blank_ms": 20}
    detector = StreamingDetector(model, rate_hz, trigger=controls | {"jitter_ms": 30})
    whole = [(each.sample, each.status) for each in detector.process(lfp).decisions]
    detector.reset()
    parts = [detector.process(block) for block in random_blocks(lfp, 1, (0, 1, 20, 700))]
    assert [(each.sample, each.status) for part in parts for each in part.decisions] == whole
    assert {status for _, status in whole} == {"trigger", "vetoed", "capped"}


def test_a_rehearsal_changes_nothing(model):
    lfp = np.c_[bursts(STARTS_S, 2.5, 30_000), bursts([0.95], 2.5, 30_000, seed=1)]
    controls = {"veto_channel": 1, "veto_uv": 100, "blank_ms": 50, "jitter_ms": 30}
    plain, rehearsing = (StreamingDetector(model, 30_000, trigger=controls) for _ in range(2))
    for block in random_blocks(lfp, 0, (1, 5, 700)):
        rehearsing.rehearse(9 * block)
        one, other = plain.process(block), rehearsing.process(block)
        assert (one.scores.tolist(), one.decisions) == (other.scores.tolist(), other.decisions)
