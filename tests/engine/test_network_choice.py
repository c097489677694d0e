import pytest

from kosumi.engine.catalogue.entries import Machine, strongest_on
from tests.download_host import catalogue_of, entry_fields


@pytest.mark.parametrize(
    ("rate", "megabytes", "best"),
    [
        (1000, 16_000, "large"),
        (1000, 1000, "medium"),  # the large one does not fit
        (100, 16_000, "medium"),  # it would get too few visits
        (1, 16_000, "small"),
        (1000, 100, "small"),
    ],
)
def test_the_strongest_that_fits_and_can_search(tmp_path, closed_address, rate, megabytes, best):
    networks = {
        "small": {"elo": 0, "cost": 1},
        "medium": {"elo": 1000, "cost": 4},
        "not-worth-its-time": {"elo": 1050, "cost": 8},
        "large": {"elo": 2000, "cost": 32, "megabytes": 2000},
        "unrated": {"cost": 2},
    }
    fields = (entry_fields(name, b"", closed_address, **each) for name, each in networks.items())
    with catalogue_of(tmp_path / "catalogue.toml", *fields):
        assert strongest_on(Machine(rate, megabytes)).name == best
