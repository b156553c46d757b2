import pytest

from facepack.budget.dial import Dial, Point, Setting
from facepack.budget.land import land
from facepack.budget.share import share


def size_at(level):
    return 100 * 2 ** (level / 10)


def inverse(weight):
    return Dial(lambda setting: Point(size_at(setting.level), weight / size_at(setting.level)), 10, 60)


def test_errors_that_fall_as_one_over_size_get_shares_by_the_root_of_their_weights():
    """By Lagrange's rule."""
    settings = share([inverse(64), inverse(4), inverse(1)], 11 * 400)
    assert [size_at(setting.level) for setting in settings] == pytest.approx([3200, 800, 400])


def test_a_smaller_texture_is_chosen_only_where_it_looks_better():
    def measure(setting):
        size = size_at(setting.level) / 2**setting.shrunk
        return Point(size, 1000 / size / 1.5**setting.shrunk + 0.2 * setting.shrunk**2)

    assert [Dial(measure, 10, 60, 4).best_within(size).shrunk for size in (50_000, 1000, 20)] == [0, 1, 3]
    assert Dial(measure, 10, 60, 4).best_within(12) is None


@pytest.mark.parametrize("bias", [0.5, 1, 2])
@pytest.mark.parametrize("budget", [900, 5000, 150_000])
def test_a_file_lands_under_its_budget_though_the_samples_mislead(bias, budget):
    def size_of(settings):
        return round(300 + bias * size_at(settings[0].level) + size_at(settings[1].level))

    settings = land([inverse(1), inverse(1)], (Setting(60), Setting(30)), size_of, budget)
    assert 0.95 * budget <= size_of(settings) <= budget


def test_a_step_across_the_budget_is_taken_and_another_part_makes_room():
    def size_of(settings):
        return (7000 if settings[0].level < 60 else 9500) + min(round(size_at(settings[1].level)), 1000)

    settings = land([inverse(1), inverse(1)], (Setting(55), Setting(30)), size_of, 10_000)
    assert 9500 <= size_of(settings) <= 10_000
