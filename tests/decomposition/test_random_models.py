"""No false claim and no crash on seeded models of twelve shapes, held against a search of their own."""

from collections import Counter

import numpy as np
import pytest
from random_blocks import seeds
from random_models import GAP, Generator, Truth, false_claim

import dualsolve

pytestmark = pytest.mark.filterwarnings("ignore")

# Models with a big M, with large terms that cancel, and with a split that is refused.
HARD = (2049, 2468, 2062)


@np.errstate(all="ignore")
def test_no_claim_is_false():
    statuses = Counter()
    for seed in (*HARD, *seeds(24)):
        model = Generator(seed).build()
        try:
            result = dualsolve.solve(model.document(), gap=GAP, max_iter=40, time_limit=0.5)
        except dualsolve.ProblemError:
            statuses["refused"] += 1
            continue
        assert not false_claim(model, Truth(model, seed).search(), result), seed
        statuses[result.status] += 1
    assert statuses["optimal"] >= 0.25 * statuses.total(), statuses
