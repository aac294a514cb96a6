"""Paths that the test makes itself are spoilt in one way each, and must come back."""

from dataclasses import replace

import numpy as np
import pytest

from pyorch import Box, Frame, PyorchError
from pyorch.model.frame import Context
from pyorch.trajectory.motion import Follower, shared_rows

EDGE = 20.0
BOX = Box.orthogonal(EDGE, EDGE)
NO_IDS = Context(assumptions={"ids": "Rows are taken as ids."})


def walk(step=0.3, count=64, frames=30, seed=1, far=3):
    """Random walks from the sites of a lattice, up to `far` boxes away."""
    random = np.random.default_rng(seed)
    sites = np.stack(np.divmod(np.arange(count), 8), axis=1) * 2.5 + 0.1
    start = sites + EDGE * random.integers(-far, far + 1, (count, 2))
    paths = start + np.cumsum(random.normal(0, step, (frames, count, 2)), axis=0)
    return np.pad(paths, ((0, 0), (0, 0), (0, 1)))


def frames_of(paths, claimed=None, **more):
    ids = np.arange(1, paths.shape[1] + 1)
    claimed = [None] * len(paths) if claimed is None else claimed
    return [
        Frame(k, ids, path % EDGE, None, BOX, ids * 0 + 1, time=k / 10, unwrapped=claim, **more)
        for k, (path, claim) in enumerate(zip(paths, claimed, strict=True))
    ]


def followed(frames):
    """Each frame's moves, NaN where a track starts, and the remarks."""
    follower, moves, last = Follower(), [], None
    for frame in frames:
        paths = follower.follow(frame)
        if last is not None:
            then, now = shared_rows(last.tracks, paths.tracks)
            moves.append(np.full_like(paths.positions, np.nan))
            moves[-1][now] = paths.positions[now] - last.positions[then]
        last, follower = paths, Follower.restore(follower.state())
    return moves, " ".join(follower.notes)


def assert_moves(moves, paths):
    np.testing.assert_allclose(moves, np.diff(paths, axis=0)[..., :2], atol=1e-8)


@pytest.mark.parametrize("count", [1, 3, 64])
@pytest.mark.parametrize("step", [0.01, 1, 3, 6, 15, 100])
def test_honest_images_are_believed_in_silence(step, count):
    for seed in range(3):
        paths = walk(step, count, seed=seed)
        moves, notes = followed(frames_of(paths, paths))
        assert_moves(moves, paths)
        assert not notes


def test_a_fast_minority_and_a_flock_that_laps_the_box_are_believed():
    paths = walk(0.02)
    paths[:, :3, 0] += 13 * np.arange(30)[:, None]
    types = np.where(np.arange(64) < 3, 2, 1)
    moves, notes = followed([replace(frame, types=types) for frame in frames_of(paths, paths)])
    assert_moves(moves, paths)
    flock = walk(0.02) + np.arange(30)[:, None, None] * np.array([20.1, 0, 0])
    assert_moves(followed(frames_of(flock, flock))[0], flock)
    assert not notes


def reset_at(index):
    def spoil(images):
        return images - images[index] * (np.arange(len(images)) >= index)[:, None, None]

    return spoil


@pytest.mark.parametrize(
    "spoil",
    [reset_at(1), reset_at(12), np.zeros_like, np.negative, lambda images: 2 * images],
    ids=["reset at once", "reset", "not counted", "wrong sign", "twice"],
)
def test_images_that_contradict_short_moves_are_repaired(spoil):
    paths = walk()
    moves, notes = followed(frames_of(paths, paths % EDGE + EDGE * spoil(paths // EDGE)))
    assert_moves(moves, paths)
    assert "contradict" in notes


@pytest.mark.parametrize("step", [0.3, 30])
def test_image_counters_may_overflow(step):
    paths = walk(step, far=0) + np.array([512 * EDGE, -512 * EDGE, 0])
    images = (paths // EDGE + 512) % 1024 - 512
    moves, notes = followed(frames_of(paths, paths % EDGE + EDGE * images))
    assert_moves(moves, paths)
    assert "overflow" in notes


def test_a_reset_between_distant_frames_ends_all_tracks():
    paths = walk(6, far=40)
    moves, notes = followed(frames_of(paths, paths % EDGE + EDGE * reset_at(12)(paths // EDGE)))
    assert np.isnan(moves[11]).all()
    assert_moves(moves[12:], paths[12:])
    assert "step 12" in notes


@pytest.mark.parametrize("claim", [lambda paths: None, lambda paths: paths % EDGE])
def test_distant_frames_without_real_images_are_refused(claim):
    paths = walk(5)
    with pytest.raises(PyorchError, match="boundary crossings cannot be told"):
        followed(frames_of(paths, claim(paths)))


@pytest.mark.parametrize("index", [1, 9])
@pytest.mark.parametrize("has_images", [False, True])
def test_a_particle_that_is_put_elsewhere_starts_a_new_track(index, has_images):
    paths = walk(0.1)
    paths[index:, 5, :2] += (9, 4)
    moves, notes = followed(frames_of(paths, paths if has_images else None))
    expected = np.diff(paths, axis=0)[..., :2]
    expected[index - 1, 5] = np.nan
    np.testing.assert_allclose(moves, expected, atol=1e-9)
    assert "1 move(s) are left out" in notes


@pytest.mark.parametrize("context", [Context(), NO_IDS], ids=["ids", "rows"])
@pytest.mark.parametrize("every", [1, 7])
def test_shuffled_rows_are_recognised_by_their_places(every, context):
    paths, random = walk(0.05), np.random.default_rng(2)
    orders = np.repeat([random.permutation(64) for _ in paths], every, axis=0)[: len(paths)]
    shuffled = np.take_along_axis(paths, orders[..., None], axis=1)
    moves, notes = followed(frames_of(shuffled, shuffled, context=context))
    expected = np.take_along_axis(np.diff(paths, axis=0), orders[1:, :, None], axis=1)
    np.testing.assert_allclose(moves, expected[..., :2], atol=1e-9)
    assert "swap" in notes


def test_shuffled_rows_that_places_cannot_sort_out_are_refused():
    paths = np.random.default_rng(2).permuted(walk(1.0), axis=1)
    with pytest.raises(PyorchError, match="id column"):
        followed(frames_of(paths, paths, context=NO_IDS))


def test_ids_that_close_up_after_a_deletion_are_recognised():
    paths = walk(0.05)
    frames = frames_of(paths)[:10] + frames_of(np.delete(paths, 20, axis=1))[10:]
    assert_moves(followed(frames)[0][9:], np.delete(paths, 20, axis=1)[9:])


def test_particles_are_followed_while_they_are_there_whatever_their_type():
    paths = walk()
    frames = frames_of(paths, paths)
    frames[4] = replace(frames[4], types=frames[4].ids).select(frames[4].ids != 7)
    frames[9] = frames[9].select(frames[9].ids < 0)
    moves, notes = followed(frames)
    assert_moves(moves[3:4], np.delete(paths, 6, axis=1)[3:5])
    assert np.isnan(moves[4][:, 0]).nonzero()[0].tolist() == [6]
    assert_moves(moves[10:], paths[10:])
    assert "come or go" in notes


def test_a_track_in_a_field_of_view_outlasts_a_gap():
    paths, view = walk(far=0), Box.orthogonal(EDGE, EDGE, periodic=(False,) * 3)
    frames = frames_of(paths, context=Context(field_of_view=True))
    follower, seen = Follower(), []
    for frame, path in zip(frames, paths, strict=True):
        missed = (frame.ids == 1) & (3 < frame.step < 9)
        seen.append(follower.follow(replace(frame, box=view, positions=path).select(~missed)))
    np.testing.assert_array_equal(seen[-1].tracks, seen[0].tracks)
    np.testing.assert_allclose(seen[-1].positions, paths[-1, :, :2])


def in_boxes(fractions, edges):
    """Frames of particles at these unwrapped fractions. Tilts are flipped as LAMMPS does it."""
    for frame, place, vectors in zip(frames_of(fractions), fractions, edges, strict=True):
        flipped = vectors.copy()
        flipped[1, 0] -= vectors[0, 0] * np.rint(vectors[1, 0] / vectors[0, 0])
        box = Box(np.zeros(3), flipped)
        yield replace(
            frame, box=box, positions=box.wrap(place @ vectors), unwrapped=place @ vectors
        )


@pytest.mark.parametrize(("breathing", "shear"), [(0.02, 0), (0, 0.07)])
def test_what_a_changing_box_carries_along_is_left_out(breathing, shear):
    own = np.diff(walk(0.1), axis=0)
    edges = [
        np.array([[EDGE, 0, 0], [shear * EDGE * k, EDGE, 0], [0, 0, 1]]) * (1 + breathing * (k % 3))
        for k in range(30)
    ]
    changes = [move @ np.linalg.inv(vectors) for move, vectors in zip(own, edges[1:], strict=True)]
    moves, notes = followed(in_boxes(np.cumsum([walk()[0] / EDGE, *changes], axis=0), edges))
    np.testing.assert_allclose(moves, own[..., :2], atol=1e-9)
    assert notes.startswith("The box changes") and "jump" not in notes


@pytest.mark.parametrize("periodic", [False, True])
def test_a_box_that_changes_around_the_particles_adds_nothing(periodic):
    paths = walk(0.05, far=0) + np.array([5, 5, 0])
    frames = [
        replace(frame, positions=path, box=Box.orthogonal(30 + k % 2, 30, periodic=(periodic,) * 3))
        for k, (frame, path) in enumerate(zip(frames_of(paths), paths, strict=True))
    ]
    moves, notes = followed(frames)
    assert_moves(moves, paths)
    assert not notes


def test_a_clock_that_starts_again_is_continued_unless_its_rate_changes():
    frames = frames_of(walk())
    follower = Follower()
    times = [follower.follow(replace(frame, time=frame.step % 7 / 10)).time for frame in frames]
    np.testing.assert_allclose(times, np.arange(30) / 10)
    assert "step 7" in follower.notes[0]
    with pytest.raises(PyorchError, match="--timestep"):
        followed(frames[:7] + [replace(frame, time=frame.step - 7) for frame in frames[7:]])
