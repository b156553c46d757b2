import pytest

from facepack_player.clock import Clock


class Wall:
    seconds = 100.0

    def __call__(self):
        return self.seconds


@pytest.fixture
def wall():
    return Wall()


def test_it_runs_only_while_playing_and_loops(wall):
    clock = Clock(2.0, wall)
    wall.seconds += 1
    clock.play()
    wall.seconds += 4.5
    assert clock.time_s() == 0.5
    clock.pause()
    wall.seconds += 1
    assert clock.time_s() == 0.5
    clock.play()
    clock.seek(1.5)
    wall.seconds += 0.25
    assert clock.time_s() == 1.75


def test_without_looping_it_stops_at_the_end_of_this_lap_and_play_starts_again(wall):
    clock = Clock(2.0, wall)
    clock.play()
    wall.seconds += 5
    clock.set_looping(False)
    assert (clock.time_s(), clock.playing) == (1, True)
    wall.seconds += 3
    assert (clock.time_s(), clock.playing) == (2, False)
    clock.play()
    wall.seconds += 0.5
    assert (clock.time_s(), clock.looping) == (0.5, False)


def test_it_waits_for_late_sound_and_ignores_sound_from_before_a_seek(wall):
    clock = Clock(2.0, wall)
    clock.play()
    run = clock.run
    wall.seconds += 0.5
    assert clock.time_s() == 0.5
    clock.follow(run, 0.25)
    assert clock.time_s() == 0.5
    wall.seconds += 0.5
    assert clock.time_s() == 0.75
    clock.seek(0.125)
    clock.follow(run, 1.0)
    assert clock.time_s() == 0.125
