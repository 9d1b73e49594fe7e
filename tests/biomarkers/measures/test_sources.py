import shutil
from pathlib import Path

import mne
import nibabel
import numpy as np
import pytest
from mne.surface import _get_ico_surface

from bci.errors import InputError
from biomarkers.cohort.preprocessing import clean
from biomarkers.cohort.recordings import HEAD_CENTRE_M, montage
from biomarkers.cohort.simulate import CHANNELS
from biomarkers.measures import sources
from biomarkers.measures.lobes import UNPLACED, lobe_of_label
from biomarkers.measures.sources import Anatomy, Sphere, choose_head, region_signals
from biomarkers.measures.template import fit_template

TIMES_S = np.arange(1500) / 300


def loudest_region(info, position_m, head, inverse, preset):
    """The dipole is off the inverse's grid, in a sphere of another size and conductivity."""
    conductor = mne.make_sphere_model(
        HEAD_CENTRE_M, 0.09, relative_radii=(0.9, 1), sigmas=(0.3, 0.05)
    )
    point = {"rr": np.array([position_m]) + HEAD_CENTRE_M, "nn": np.array([[0.0, 0, 1]])}
    space = mne.setup_volume_source_space(pos=point)
    field = mne.make_forward_solution(info, None, space, conductor)["sol"]["data"] @ [0.5, 0.3, 0.8]
    data = 5e-8 * np.outer(field, np.sin(2 * np.pi * 10 * TIMES_S))
    data += np.random.default_rng(0).normal(0, 0.3 * data.std(), data.shape)
    signals, regions = region_signals(clean(mne.io.RawArray(data, info), preset), head, inverse)
    return regions[signals.var(axis=1).argmax()].name


@pytest.fixture
def eeg_info():
    return mne.create_info(list(CHANNELS), 300, "eeg").set_montage(montage())


@pytest.mark.parametrize(
    ("position_m", "inverse", "region"),
    [
        ((-0.02, -0.06, 0.0), "sloreta", "left occipital"),
        ((0.025, 0.05, 0.028), "sloreta", "right frontal"),
        ((-0.064, 0.0, -0.003), "mne", "left temporal"),
    ],
)
def test_a_simulated_source_is_found_in_its_region(eeg_info, quick, position_m, inverse, region):
    assert loudest_region(eeg_info, position_m, Sphere(), inverse, quick) == region


def test_from_meg_too(meg_info, quick):
    found = loudest_region(meg_info, (0.028, -0.04, 0.043), Sphere(), "sloreta", quick)
    assert found == "right parietal"


def write_subject(folder):
    """A FreeSurfer subject whose hemispheres are balls, each with a front and a back region."""
    ball = _get_ico_surface(2)
    centre_mm = 1000 * np.array(HEAD_CENTRE_M)
    for part in ("surf", "label", "bem"):
        (folder / part).mkdir(parents=True)
    for side, x_mm in (("lh", -30), ("rh", 30)):
        white = ball["rr"] * [25, 55, 30] + centre_mm + [x_mm, 0, 10]
        mne.write_surface(folder / "surf" / f"{side}.white", white, ball["tris"])
        mne.write_surface(folder / "surf" / f"{side}.sphere", 100 * ball["rr"], ball["tris"])
        colours = np.array([[10, 0, 0, 0], [0, 20, 0, 0]])
        nibabel.freesurfer.write_annot(
            folder / "label" / f"{side}.aparc.annot",
            (ball["rr"][:, 1] > 0).astype(int),
            colours,
            ["lateraloccipital", "superiorfrontal"],
        )
    for name, radius_mm in (("inner_skull", 80), ("outer_skull", 87), ("outer_skin", 95)):
        shell = radius_mm * ball["rr"] + centre_mm
        mne.write_surface(folder / "bem" / f"{name}.surf", shell, ball["tris"])
    where = {"subject": folder.name, "subjects_dir": folder.parent}
    solution = mne.make_bem_solution(mne.make_bem_model(**where, ico=None))
    mne.write_bem_solution(folder / "bem" / "toy-bem-sol.fif", solution)
    mne.write_trans(folder / "bem" / "toy-trans.fif", mne.transforms.Transform("head", "mri"))
    space = mne.setup_source_space(**where, spacing="ico2", add_dist=False)
    space.save(folder / "bem" / "toy-ico-2-src.fif")


def test_with_a_freesurfer_subject(eeg_info, quick, tmp_path):
    write_subject(tmp_path / "toy")
    head = choose_head(str(tmp_path / "toy"), "desikan", [])
    found = loudest_region(eeg_info, (0.035, -0.04, 0.02), head, "sloreta", quick)
    assert found == "lateraloccipital-rh"
    with pytest.raises(InputError, match=r"lacks label/lh\.aparc\.a2009s\.annot"):
        Anatomy.at(tmp_path / "toy", "destrieux")


def test_offline_the_sphere_stands_in(monkeypatch):
    def offline(**_):
        raise ConnectionError

    monkeypatch.setattr(mne.datasets, "fetch_fsaverage", offline)
    notices = []
    assert choose_head("template", "desikan", notices) == Sphere()
    assert "spherical head" in notices[0]


@pytest.mark.parametrize(("codes", "count"), [(range(1001, 1036), 34), (range(11101, 11176), 74)])
def test_every_region_of_both_atlases_has_a_lobe(codes, count):
    names = [name[7:] for name, code in mne.read_freesurfer_lut()[0].items() if code in codes]
    lobes = {name: lobe_of_label(f"{name}-lh") for name in names}
    assert sum(lobe != UNPLACED for lobe in lobes.values()) == count
    assert lobes.get("precuneus", lobes.get("G_precuneus")) == "parietal"
    assert lobes.get("fusiform", lobes.get("Pole_temporal")) == "left temporal"


@pytest.fixture
def template(tmp_path):
    """fsaverage's scalp and landmarks, which come with MNE."""
    shutil.copytree(
        Path(mne.__file__).parent / "data" / "fsaverage", tmp_path / "fsaverage" / "bem"
    )
    return tmp_path / "fsaverage"


def test_standard_electrodes_move_to_the_templates_own_places(eeg_info, template):
    own = eeg_info.copy().set_montage("fsaverage_1005")
    assert fit_template(eeg_info, template) == (None, 1)
    for moved, expected in zip(eeg_info["chs"], own["chs"], strict=True):
        assert moved["loc"][:3] == pytest.approx(expected["loc"][:3])


def test_the_template_takes_the_size_of_a_meg_participants_head(meg_info, template):
    with pytest.raises(InputError, match="nasion and ear points"):
        fit_template(meg_info, template)
    landmarks = [point["r"] for point in mne.coreg.get_mni_fiducials("fsaverage", template.parent)]
    small = dict(zip(("lpa", "nasion", "rpa"), 0.9 * np.array(landmarks), strict=True))
    meg_info.set_montage(mne.channels.make_dig_montage(**small))
    trans, scale = fit_template(meg_info, template)
    assert scale == pytest.approx(0.9, abs=0.002)
    placed = mne.transforms.apply_trans(trans, [point["r"] for point in meg_info["dig"]])
    np.testing.assert_allclose(placed, list(small.values()), atol=5e-4)


def test_a_scaled_template_is_the_head_that_the_forward_model_uses(meg_info, tmp_path, monkeypatch):
    write_subject(tmp_path / "fsaverage")
    monkeypatch.setattr(sources, "fit_template", lambda *_: (None, 0.9))
    head = Anatomy.at(tmp_path / "fsaverage", "desikan")
    fitted, plain = (head.model(meg_info, fitted)[0] for fitted in (True, False))
    assert np.ptp(fitted["source_rr"][:, 1]) == pytest.approx(
        0.9 * np.ptp(plain["source_rr"][:, 1])
    )
