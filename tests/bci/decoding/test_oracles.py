"""Each fast path equals, to rounding, the library that it stands in for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bci.decoding.complexity import sample_entropy
from bci.decoding.eeg_features import eeg_features
from bci.decoding.filters import Bank, Fir, published_taps
from bci.decoding.sc_features import phasic_features, sc_features
from bci.decoding.tangent import TangentSpace, covariances, whiteners
from calibration.fitting.learners import rbf_svm, ridge
from calibration.fitting.riemann import band_pass, high_pass


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(0, 20, shape)


def in_pieces(band_filter, samples):
    pieces = np.split(samples, [1, 8, 256, 512, 513, 763, 2900])
    return np.concatenate([band_filter(piece) for piece in pieces], axis=2)


@pytest.mark.parametrize("rate_hz", [125, 160, 500, 2000])
def test_the_published_filter_keeps_its_magnitude_and_loses_its_delay(rate_hz):
    linear = signal.firwin(4 * rate_hz + 1, (3, 40), pass_zero=False, fs=rate_hz)
    taps, hz = published_taps(rate_hz), np.linspace(0, 60, 601)
    ours, theirs = (abs(signal.freqz(each, worN=hz, fs=rate_hz)[1]) for each in (taps, linear))
    assert_allclose(ours, theirs, atol=0.005)
    assert 0.03 < signal.group_delay((taps, 1), [10], fs=rate_hz)[1][0] / rate_hz < 0.07


def test_fir_is_lfilter():
    samples, taps = noise(3000, 3), published_taps(500)
    assert_allclose(
        in_pieces(Fir(taps, 3), samples)[0], signal.lfilter(taps, 1, samples.T), atol=1e-9
    )


def test_bank_is_sosfilt():
    samples, sections = noise(3000, 5), [band_pass((8, 13), 500), high_pass(500)]
    expected = [signal.sosfilt(each, samples.T) for each in sections]
    assert_allclose(in_pieces(Bank(sections, 5), samples), expected, atol=1e-9)


@pytest.mark.parametrize(("rate_hz", "count"), [(160, 80), (500, 250), (500, 500), (2000, 2000)])
def test_eeg_features(rate_hz, count):
    import antropy

    window = signal.sosfilt(band_pass((3, 20), rate_hz), noise(3, 2000 + count))[:, -count:].copy()
    hz, power = signal.periodogram(window, rate_hz, nfft=1024 if count <= 1024 else 2048)
    expected = [
        np.log(power[:, (hz >= low) & (hz < high)].sum(axis=1) * hz[1])
        for low, high in ((4, 8), (8, 13), (13, 30), (30, 40), (0, 40))
    ]
    expected += [
        hz[power.argmax(axis=1)],
        [antropy.sample_entropy(x) for x in window],
        stats.entropy(power, axis=1) / np.log(len(hz)),
        [antropy.higuchi_fd(x) for x in window],
        np.sqrt(np.mean(window**2, axis=1)),
    ]
    assert_allclose(eeg_features(window, float(rate_hz)).T, expected, rtol=1e-7)


def test_sample_entropy_stays_finite_without_a_match():
    assert np.isfinite(sample_entropy(noise(50, 8))).all()


def test_sc_features():
    x, times_s = noise(20), np.arange(20) / 10
    expected = [
        x.mean(), x.max(), np.median(x), x.std(), x.var(), stats.iqr(x), np.sqrt(np.mean(x**2)),
        np.ptp(x), stats.linregress(times_s, x).slope, np.abs(x - x.mean()).mean(),
        np.trapezoid(x, times_s),
    ]  # fmt: skip
    assert_allclose(sc_features(x), expected)


def test_phasic_features_see_a_rise_at_any_level_and_no_rise_in_a_fall():
    rise = np.linspace(0, 0.3, 20)
    assert_allclose(phasic_features(rise), phasic_features(rise - 5))
    assert phasic_features(rise)[0] > 3
    assert phasic_features(-rise)[0] == 0


def test_tangent_space_is_pyriemanns():
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import tangent_space

    window, references = noise(4, 6, 80), covariances(noise(6, 6) @ noise(4, 6, 900, seed=1)) / 400
    matrices = Covariances("scm", assume_centered=True).transform(window)
    expected = [
        tangent_space((0.8 * matrix + 0.2 * reference)[None], reference)[0]
        for matrix, reference in zip(matrices, references, strict=True)
    ]
    ours = TangentSpace(whiteners(references), 0.2)(covariances(window))
    assert_allclose(ours, np.ravel(expected), atol=1e-8)


def test_the_svm_is_scikit_learns():
    features, unseen = noise(200, 30) + 100, noise(20, 30, seed=1) + 100
    pain = features[:, 0] > 110
    theirs = make_pipeline(StandardScaler(), SVC(C=1, gamma=0.01, class_weight="balanced"))
    expected = theirs.fit(features, pain).decision_function(unseen)
    score = rbf_svm(features, pain).scaled(2, 1).scorer()
    assert_allclose(score(unseen), 2 * expected + 1, atol=1e-9)
    assert_allclose(score(unseen[0]), 2 * expected[0] + 1, atol=1e-9)


@pytest.mark.parametrize("width", [10, 300])
def test_the_linear_classifier_is_scikit_learns(width):
    features, unseen = noise(100, width), noise(20, width, seed=1)
    pain = np.argsort(np.argsort(features[:, 0])) >= 75
    theirs = make_pipeline(StandardScaler(), Ridge(2 * width))
    theirs.fit(features, np.where(pain, 1, -1), ridge__sample_weight=np.where(pain, 2, 2 / 3))
    assert_allclose(ridge(features, pain).scorer()(unseen), theirs.predict(unseen), atol=1e-9)
