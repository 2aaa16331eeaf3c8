import numpy as np
import pytest
from detectors.engines import ENGINES, assert_close, in_onnx, noise_with_bursts
from scipy import signal

from swrnet.detectors import build_detector
from swrnet.detectors.stages.iir import Iir, PrimedIir
from swrnet.errors import InputError

RIPPLE, SPINDLE = (100, 200), (5, 13)


def sos(design, *arguments, rate_hz):
    return design(*arguments, output="sos", fs=rate_hz)


def without_offset(lfp, band_hz, rate_hz):
    edge = sos(signal.butter, 1, band_hz[0] / 75, "highpass", rate_hz=rate_hz)
    return signal.sosfilt(edge, lfp, axis=0)


def band_stage(rate_hz, **settings):
    return build_detector("filter", settings, rate_hz, 2).stages.band


@ENGINES
@pytest.mark.parametrize("order", [1, 2, 5, 10])
@pytest.mark.parametrize(
    ("band_hz", "rate_hz", "tolerance"),
    [(RIPPLE, 1000, 1e-5), (RIPPLE, 1500, 1e-5), (SPINDLE, 250, 1e-3), (SPINDLE, 1000, 1e-3)],
)
def test_recursive_designs_match_scipy(run, order, band_hz, rate_hz, tolerance):
    lfp, _ = noise_with_bursts(3000, 2, np.mean(band_hz) / rate_hz)
    butterworth = sos(signal.butter, order, band_hz, "bandpass", rate_hz=rate_hz)
    stage = band_stage(rate_hz, band_hz=band_hz, order=order)
    assert_close(run(stage, lfp), signal.sosfilt(butterworth, lfp, axis=0), tolerance)
    chebyshev = sos(signal.cheby2, order, 40, band_hz, "bandpass", rate_hz=rate_hz)
    stage = band_stage(rate_hz, band_hz=band_hz, order=order, design="chebyshev2", edges="stop")
    expected = signal.sosfilt(chebyshev, without_offset(lfp, band_hz, rate_hz), axis=0)
    assert_close(run(stage, lfp), expected, tolerance)


@ENGINES
@pytest.mark.parametrize(("band_hz", "rate_hz"), [(RIPPLE, 1500), (SPINDLE, 1000), (SPINDLE, 2000)])
def test_the_highest_order_still_matches_scipy(run, band_hz, rate_hz):
    lfp, _ = noise_with_bursts(12_000, 2, np.mean(band_hz) / rate_hz)
    expected = signal.sosfilt(sos(signal.butter, 24, band_hz, "bandpass", rate_hz=rate_hz), lfp.T).T
    assert_close(run(band_stage(rate_hz, band_hz=band_hz, order=24), lfp), expected, 1e-3)


@ENGINES
@pytest.mark.parametrize(("high_hz", "orders"), [(200, (6, 1)), (400, (8, 2))])
def test_the_thesis_and_ego_stengel_filters_match_scipy(run, high_hz, orders):
    lfp, _ = noise_with_bursts(3000, 2, 0.15)
    high = signal.sosfilt(sos(signal.butter, orders[0], 100, "highpass", rate_hz=1000), lfp.T)
    expected = np.abs(signal.sosfilt(sos(signal.butter, orders[1], high_hz, rate_hz=1000), high))
    settings = {"design": "highpass_lowpass", "order": orders[0], "lowpass_order": orders[1]}
    detector = build_detector("filter", settings | {"band_hz": (100, high_hz)}, 1000, 2)
    assert_close(run(detector.stages, lfp)[:, 0], expected.max(axis=0), 1e-5)


@ENGINES
@pytest.mark.parametrize(("rate_hz", "n_band", "n_smooth"), [(3000, 31, 33), (1000, 11, 12)])
def test_duttas_filters_match_scipy(run, rate_hz, n_band, n_smooth):
    lfp, _ = noise_with_bursts(3000, 1, 200 / rate_hz)
    taps = signal.firwin(n_band, (150, 250), pass_zero=False, fs=rate_hz)
    band = signal.lfilter(taps, 1, without_offset(lfp, (150, 250), rate_hz), axis=0)
    expected = signal.lfilter(signal.firwin(n_smooth, 50, fs=rate_hz), 1, np.abs(band), axis=0)
    settings = {"band_hz": (150, 250), "design": "fir", "smoothing_hz": 50}
    assert_close(run(build_detector("filter", settings, rate_hz, 1).stages, lfp), expected, 1e-5)


@ENGINES
def test_smoothed_power_matches_scipy(run):
    lfp, _ = noise_with_bursts(3000, 3, 0.1)
    band = signal.sosfilt(sos(signal.butter, 2, RIPPLE, "bandpass", rate_hz=1500), lfp, axis=0)
    expected = np.sqrt(signal.lfilter(np.ones(15) / 15, 1, (band**2).sum(axis=1)))
    detector = build_detector("smoothed_power", {"band_hz": RIPPLE}, 1500, 3)
    assert_close(run(detector.stages, lfp)[:, 0], expected, 1e-5)


@pytest.mark.parametrize("order", [1, 2, 3, 8, 12])
@pytest.mark.parametrize("rate_hz", [1000, 1500])
def test_chebyshev_is_3_db_down_at_the_bands_edges(order, rate_hz):
    stage = band_stage(rate_hz, band_hz=RIPPLE, order=order, design="chebyshev2")
    impulse = np.eye(8 * rate_hz, 1).repeat(2, axis=1)
    _, response = signal.freqz(in_onnx(stage, impulse)[:, 0], worN=[100, 145, 200], fs=rate_hz)
    np.testing.assert_allclose(20 * np.log10(np.abs(response)), [-3, 0, -3], atol=0.05)


@ENGINES
def test_a_bank_is_ordered_by_channel_and_a_primed_one_ignores_an_offset(run):
    lfp, _ = noise_with_bursts(1000, 2, 0.1)
    bank = [sos(signal.butter, 2, band, "bandpass", rate_hz=1000) for band in (RIPPLE, (20, 90))]

    def expected(x):
        return np.array([signal.sosfilt(each, column) for column in x.T for each in bank]).T

    assert_close(run(Iir(bank, 2), lfp), expected(lfp), 1e-5)
    assert_close(run(PrimedIir(bank, 2), lfp + 5000), expected(lfp - lfp[0]), 1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"band_hz": (100, 500)}, "model.band_hz .*Nyquist"),
        ({"smoothing_hz": 600}, "model.smoothing_hz .*Nyquist"),
        ({"design": "fir", "length_ms": 1}, "model.length_ms=1 is under 3 samples"),
        ({"band_hz": (100, 100.0001), "order": 8}, "hardly settles"),
        ({"order": 0}, "model.order"),
    ],
)
def test_bad_settings_name_their_key(settings, message):
    with pytest.raises(InputError, match=message):
        build_detector("filter", {"band_hz": RIPPLE} | settings, 1000, 1)
