"""Rebuild the skin conductance prior that the package holds."""

import numpy as np
from heat import LABELS, parse_arguments, people
from sklearn.ensemble import GradientBoostingClassifier

from bci.decoding.arrays import Array
from bci.decoding.classifiers import Trees
from bci.settings import Settings
from calibration.fitting import prior
from calibration.fitting.examples import Calibration
from calibration.spans import SKIN

SOURCE = (
    "Skin conductance of healthy people under 1 s of painful heat: OpenNeuro ds004926, "
    "doi:10.18112/openneuro.ds004926.v1.3.0; Dabbagh, Horn, Kaptan, Mildner, Mueller, Lepsien, "
    "Weiskopf, Brooks, Finsterbusch and Eippert 2023."
)
MEMBERS, TREES, DEPTH = 6, 80, 4


def examples(recordings):
    """Every step's features, and whether it lies in the response to a stimulus."""
    calibration = Calibration(recordings, Settings(), "healthy", LABELS)
    grid = calibration.grid()
    features, notes = grid.features(prior.prior_front(10, Settings().decoding.reject_us))
    trial = grid.answering(SKIN)
    pain = (trial >= 0) & (calibration.trial_labels[trial] == "pain")
    return features[notes == ""], pain[notes == ""]


def grow(features, pain) -> Trees:
    boosted = GradientBoostingClassifier(
        n_estimators=TREES, max_depth=DEPTH, learning_rate=0.15, min_samples_leaf=100,
        subsample=0.5, max_features=0.3, random_state=0,
    ).fit(features, pain)  # fmt: skip
    splits, thresholds, leaves = zip(
        *(levelled(each.tree_) for (each,) in boosted.estimators_), strict=True
    )
    # Without boosting's first guess, the share of pain, the log odds are for balanced classes.
    trees = Trees(
        weights=Array.of(np.zeros(features.shape[1])),
        intercept=0,
        splits=Array.of(splits),
        thresholds=Array.of(thresholds),
        leaves=Array.of(boosted.learning_rate * np.array(leaves)),
    )
    difference = boosted.decision_function(features) - trees.scorer()(features)
    assert np.isclose(difference, np.log(pain.mean() / (1 - pain.mean()))).mean() > 0.999
    return trees


def levelled(tree):
    """A tree's nodes level by level. A leaf that comes early is repeated down to the last one."""
    inner, level = [], [0]
    for _ in range(DEPTH):
        inner += level
        children = (tree.children_left, tree.children_right)
        level = [side[node] if side[node] >= 0 else node for node in level for side in children]
    return tree.feature[inner].clip(0), tree.threshold[inner], tree.value[level, 0, 0]


def main() -> None:
    runs = [first + second for first, second in people(parse_arguments(__doc__).data).values()]
    rows = [examples(each) for each in runs]
    members = []
    for member in range(MEMBERS):
        seen = [each for i, each in enumerate(rows) if i % MEMBERS != member]
        unseen = [prior.fingerprint(run.sc) for each in runs[member::MEMBERS] for run in each]
        trees = grow(*map(np.concatenate, zip(*seen, strict=True)))
        members.append(prior.Member(trees=trees, unseen=unseen))
    prior.Prior(source=SOURCE, licence="CC0", people=len(runs), members=members).save(prior.PATH)
    print(f"Wrote {prior.PATH}")


if __name__ == "__main__":
    main()
