"""fix dt/ellipsoid and run/time, in decks such as users write."""

import re

import numpy as np
import pytest
from plugin.system import MIXED_PAIR, MOVE, A, B, box_commands

FRICTION = "0.9555686 1.0944329 0.5016421"
AUTO = "fix auto all dt/ellipsoid"


def lattice(box, density, types=1):
    return f"""
        {box_commands(2, box, types)}
        lattice sq {density} origin 0.5 0.5 0
        create_atoms 1 box
        reset_atoms id sort yes
        variable ux atom 0.2*sin(7*x+y*y)+(x>0)-0.5
        set group all dipole v_ux 0.5 0
        {MIXED_PAIR}
        neighbor 1 bin
        neigh_modify every 1000 delay 0 check no
    """


CROWD, GAS = lattice(20, 0.5625), lattice(20, 0.16)
COLD = f"{MOVE} 0.25 3 {FRICTION} propel 24"


def outputs(made):
    names = "dt", "memory", "steps", "capped", "moves", "smallest", "largest"
    return dict(zip(names, made.fix_values("auto", range(7)), strict=True))


def dumped_times(path):
    return [float(time) for time in re.findall(r"ITEM: TIME\n(\S+)", path.read_text())]


def swimmer(system, commands):
    """Alone and without noise, it is a clock: x = 12 t."""
    return system([[0, 0]], [[1, 0]], f"{MIXED_PAIR}\n{MOVE} 0 1 2 3 5 propel 24\n{commands}")


@pytest.mark.every_lammps
@pytest.mark.parametrize("style", ["atom 1 {}", "custom 1 {} id x"])
def test_dumps_and_prints_lie_on_the_multiples_however_runs_are_split(system, tmp_path, style):
    """0.3/0.1 is less than 3, for which LAMMPS alone would write a frame one step later."""
    made = swimmer(
        system,
        f"""
        {AUTO} 0.05
        dump frames all {style.format(tmp_path / "dump")}
        dump_modify frames every/time 0.1 time yes
        fix_modify auto print 0.2 {tmp_path / "lines"} "$(time:%.15g) $(x[1]) $(c_thermo_pe)" "t x"
        run/time 0.3 post no
        run/time 0.123 post no
        run 77 post no
        run/time 0.7 upto pre no post no
        run/time 0.3 post no
        undump frames
        """,
    )
    assert dumped_times(tmp_path / "dump") == pytest.approx(np.arange(11) / 10, abs=1e-13)
    times, places, _ = np.loadtxt(tmp_path / "lines", skiprows=1).T
    assert list(times) == [0.2, 0.4, 0.6, 0.8, 1]
    assert places == pytest.approx(12 * times, abs=1e-10)
    assert made.thermo("time") == 1


def test_a_run_ends_exactly_or_on_the_first_step_after(system):
    made = swimmer(system, f"{AUTO} 1\nrun/time 0.4321 post no")
    assert made.thermo("time") == pytest.approx(0.4321, abs=1e-15)
    assert made.get("x")[0, 0] == pytest.approx(12 * 0.4321, abs=1e-10)
    made.do("run/time 0.6 upto exact no post no")
    assert 0 < made.thermo("time") - 0.6 < outputs(made)["dt"]
    steps = outputs(made)["steps"]
    assert outputs(made.do("run/time 0.6 upto exact no\nrun/time 0"))["steps"] == steps


def test_without_the_fix_a_time_is_a_number_of_steps(system):
    made = swimmer(system, "timestep 1e-3\nrun/time 0.3 post no\nrun/time 0.7 upto post no")
    assert made.thermo("step") == 700


@pytest.mark.every_lammps
def test_thermo_lines_on_the_multiples_and_at_the_end_have_the_energy(lmp):
    output = lmp(f"{GAS}{AUTO} 0.1 thermo yes\n{COLD}\nthermo_style custom time pe\nrun/time 0.25")
    rows = re.search(r"Time +PotEng *\n(.*)Loop time", output, re.DOTALL)[1]
    times, energies = np.loadtxt(rows.splitlines()).T
    assert list(times) == [0, 0.1, 0.2, 0.25]
    assert all(energies[1:] > 0)
    assert not re.search("WARNING.*ellipsoid", output)


@pytest.mark.every_lammps
def test_the_path_depends_on_neither_ranks_nor_interruptions(lmp, tmp_path):
    dynamics = f"""
        group left id 1:100
        group right subtract all left
        variable light atom 24+6*(x>3)*(time>0.2)
        fix left left brownian/ellipsoid 0.25 3 {FRICTION} propel v_light
        {AUTO} 0.1
        fix right right brownian/ellipsoid 0.25 3 {FRICTION} propel 24 reverse 1
    """
    end = """
        run/time 1 upto
        print "OUT $(f_auto[1]) $(f_auto[2]) $(f_auto[3]) $(f_auto[4]) $(f_auto[7])"
        write_dump all custom {} id xu yu mux muy modify sort id format float %.17g
    """
    whole = lmp(f"{CROWD}write_restart start\n{dynamics}restart 1777 cut.*\n{end.format('whole')}")
    split = "run/time 0.3\nrun 123\nrun/time 0.55 upto exact no\n"
    others = {
        "split": lmp(f"read_restart start\n{dynamics}{split}{end.format('split')}", ranks=2),
        "restarted": lmp(f"read_restart cut.1777\n{dynamics}{end.format('restarted')}"),
    }
    found = re.search("^OUT .*", whole, re.MULTILINE)[0]
    assert float(found.split()[2]) > 0, "the memory must be on for this to test it"
    for name, output in others.items():
        assert found in output
        assert np.array_equal(*(np.loadtxt(tmp_path / x, skiprows=9) for x in (name, "whole")))


def test_a_cold_crowd_gets_memory_and_keeps_its_caps_rare(system):
    def run(keywords):
        return outputs(system(before=f"{CROWD}{COLD}\n{AUTO} 1 {keywords}\nrun/time 4 post no"))

    plain, remembering = run("memory no"), run("")
    assert plain["memory"] == 0 < remembering["memory"]
    assert remembering["steps"] < 0.8 * plain["steps"]
    for found in (plain, remembering):
        assert found["capped"] < 1e-4 * found["moves"]


def test_a_hot_gas_gets_no_memory(system):
    made = system(before=f"{GAS}{MOVE} 1.984 3 {FRICTION} propel 24\n{AUTO} 1\nrun/time 2 post no")
    assert outputs(made)["memory"] == 0
    assert outputs(made)["largest"] == pytest.approx(2.4e-4, rel=0.01)


def test_the_step_follows_a_jump_of_the_temperature_at_once(system):
    schedule = f"variable kT equal 0.1+25*(time>0.5)\n{MOVE} v_kT 3 {FRICTION} propel 24"
    made = system(before=f"{GAS}{schedule}\n{AUTO} 1\nrun/time 0.501 post no")
    assert outputs(made)["largest"] > 4e-4
    assert outputs(made)["dt"] < 3.5e-5


def test_a_small_bright_spot_is_not_missed_nor_soon_forgotten(system):
    spot = "variable light atom 24*(1+9*((x-5)^2+y^2<0.25))"
    made = system([[0, 0]], [[1, 0]], f"{MIXED_PAIR}\n{spot}\n{AUTO} 1", box=256)
    made.do(f"{MOVE} 0 1 {FRICTION} propel v_light\nrun/time 0.17 post no")
    assert outputs(made)["dt"] > 4e-4
    made.do("run/time 0.5 upto post no")
    assert outputs(made)["dt"] == pytest.approx(4.6e-5, rel=0.01)
    # It crossed one unit of length at ten times the speed.
    assert made.get("x")[0, 0] == pytest.approx(0.5 * 24 / 0.9555686 + 0.9, abs=0.03)


def test_the_step_follows_a_change_of_type(system):
    made = system(before=f"{lattice(20, 0.01, 2)}pair_coeff 2 2 1 1 3 0.6\n{COLD}\n{AUTO} 1")
    assert outputs(made.do("run/time 0.3 post no"))["dt"] > 4e-4
    made.do("variable two atom 2\nfix change all set 10 0 atom 2 type v_two\nrun 20 post no")
    assert outputs(made)["dt"] < 2e-4


@pytest.mark.parametrize("stiffness", [1e4, 1e5])
def test_the_stiffness_of_a_foreign_fix_is_measured(system, stiffness):
    """A spring relaxes at the rate k/γ, and holds the energy kT in two dimensions."""
    trap = f"fix trap all spring/self {stiffness}\nfix_modify trap energy yes"
    made = system(before=f"{GAS}{MOVE} 0.5 3 2 2 1\n{AUTO} 1\n{trap}\nrun 2000 post no")
    made.do("fix mean all ave/time 10 500 7000 c_thermo_pe\nrun 5000 post no")
    assert outputs(made)["dt"] * stiffness / 2 == pytest.approx(0.4, rel=0.05)
    assert made.lammps.extract_fix("mean", 0, 0) / 64 == pytest.approx(0.5, rel=0.02)


def test_a_steep_overlaid_attraction_shortens_the_step_and_a_gentle_one_does_not(system):
    def step(steepness):
        overlay = f"""
            pair_style hybrid/overlay gayberne/wca morse 2.5
            pair_coeff 1 1 gayberne/wca 1 1 1 1
            pair_coeff 1 1 morse 3 {steepness} 1.1
            {MOVE} 1 3 1 1 0.33 propel 10
        """
        return outputs(system(before=f"{GAS}{overlay}{AUTO} 1\nrun/time 0.5 post no"))["dt"]

    assert step(30) < 4e-5 and step(3) > 2e-4


def test_alignment_and_rotational_diffusion_limit_the_step(system):
    def step(commands):
        return outputs(system([[0, 0], [3, 0]], [[1, 0]] * 2, f"{commands}\n{AUTO} 1\nrun 999"))

    align = f"{MOVE} 0 1 1 1 0.5\nfix align all align/ellipsoid nematic 100 4"
    assert step(align)["dt"] * 2 * 100 / 0.5 == pytest.approx(0.02, rel=0.01)
    assert step(f"{MOVE} 0 1 1 1 1 rotational_diffusion 200")["dt"] == pytest.approx(2e-5, rel=0.01)


def test_a_flow_limits_the_step_by_its_shear_and_by_its_speed_at_obstacles(system):
    def step(flow, wall=""):
        motion = f"variable w atom {flow}\n{MOVE} 0 1 {FRICTION} flow v_w 0 0"
        commands = f"{MIXED_PAIR}\n{wall}\n{motion}\n{AUTO} 1\nrun 999"
        return outputs(system([[0, 0]], [[1, 0]], commands, before="boundary p f p"))["dt"]

    assert step("40*y") == pytest.approx(0.002 / 40, rel=0.01)
    obstacle = f"fix wall all wall/ellipsoid 1 1 {A} {B} obstacle 0 9 0 1"
    assert step("200", obstacle) < 0.15 * step("200")


def test_ramp_and_fix_deform_follow_the_time(system):
    made = swimmer(
        system,
        f"""
        variable push equal ramp(0,48)
        {MOVE} 0 1 2 3 5 propel v_push
        fix squeeze all deform 1 y erate -0.2 remap none
        {AUTO} 0.1
        run/time 1 post no
        """,
    )
    assert made.get("x")[0, 0] == pytest.approx(12, rel=2e-3)
    assert made.thermo("ly") == pytest.approx(40 * 0.8, rel=1e-9)


@pytest.mark.parametrize(
    ("commands", "warning"),
    [
        ('variable t equal "step * dt"', "is not the time"),
        ("variable t equal 2e-5*step", "is not the time"),
        ("variable x equal vdisplace(0,1)", "is not the time"),
        (f"{MOVE} 9 1 1 1 1 limit 0.001", "diffusion will be too slow"),
        ("fix other all nve", "cannot know which step fix other needs"),
        (f"{MOVE} 0 1 1 1 1 scheme euler", "chooses the scheme and the memory"),
    ],
)
def test_warnings(system, tmp_path, commands, warning):
    swimmer(system, f"log {tmp_path}/log\n{AUTO} 1\n{commands}\nrun 1\nlog none")
    assert warning in (tmp_path / "log").read_text()


def test_a_rate_of_deformation_holds_for_a_fix_that_comes_later(system):
    made = swimmer(system, f"{AUTO} 0.1\nfix d all deform 1 y trate 5 remap none\nrun/time 0.1")
    assert made.thermo("ly") == pytest.approx(40 * np.exp(0.5), rel=2e-3)


@pytest.mark.parametrize(
    ("fix", "rate"), [("align/ellipsoid polar {} 4", 0.02), ("spring/self {}", 0.4)]
)
def test_a_stiffer_force_in_a_second_run_counts_at_once(system, fix, rate):
    commands = f"{MOVE} 1 1 1 1 1\n{AUTO} 1\nfix f all {fix.format(0.01)}\nrun 1201"
    made = system([[0, 0], [1, 0]], [[1, 0]] * 2, commands)
    made.do(f"fix f all {fix.format(5000)}\nrun 2")
    assert outputs(made)["dt"] * 5000 == pytest.approx(rate, rel=0.05)


def test_unfix_leaves_a_step_that_is_safe_without_the_fix(system, tmp_path):
    made = swimmer(
        system, f"{AUTO} 1\ntimestep 3e-5\nrun 999\nwrite_restart {tmp_path}/r\nunfix auto"
    )
    assert made.thermo("dt") == 3e-5
    made = system(before=f"dimension 2\nread_restart {tmp_path}/r\n{AUTO} 1\nunfix auto")
    assert made.thermo("dt") < 5e-5


@pytest.mark.parametrize("change", ["", f"unfix auto\n{AUTO} 2", "fix f all addforce 0 0 0"])
def test_pre_no_after_a_change_of_the_fixes(system, change):
    made = swimmer(system, f"{AUTO} 1\nrun/time 0.1\n{change}\nrun/time 0.1 pre no")
    assert made.get("x")[0, 0] == pytest.approx(12 * 0.2)


def test_a_restart_file_before_pre_no_leaves_the_path_alone(system, tmp_path):
    def places(between):
        deck = f"{CROWD}{COLD}\n{AUTO} 1\nrun 3000\n{between}\nrun 1 pre no"
        return system(before=deck).get("mu")

    assert places(f"write_restart {tmp_path}/r") == pytest.approx(places(""), abs=1e-12)


def test_max_slow_and_unfix(system):
    made = swimmer(system, f"timestep 1e-5\n{AUTO} 0.1 max 1e-4\nrun/time 0.1 post no")
    assert outputs(made)["largest"] == pytest.approx(1e-4, rel=0.01)
    made.do("fix_modify auto slow 0.25 0.2 0.3")
    steps = [outputs(made.do("run/time 0.1 post no"))["steps"] for _ in range(3)]
    assert list(np.diff(steps)) == [4000, 1000]
    made.do("unfix auto\nrun 10 post no")
    assert made.thermo("time") == pytest.approx(0.4001)


def test_other_units_give_the_same_steps(system):
    def steps(length, energy, friction):
        commands = f"""
            pair_style gayberne/wca
            pair_coeff 1 1 {energy} {length} {A * length} {B * length}
            neighbor {length} bin
            {MOVE} {energy} 1 {friction} {friction} {friction * length**2} &
                propel {24 * energy / length}
            {AUTO} {friction * length**2 / energy}
            run/time {friction * length**2 / energy} post no
        """
        made = system([[0, 0]], [[1, 0]], commands, box=40 * length)
        return outputs(made)["steps"]

    assert steps(1e-6, 4e-21, 1e-8) == pytest.approx(steps(1, 1, 1), rel=0.05)


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        (f"{AUTO} 0", "interval must be greater than 0"),
        (f"{AUTO} 1 min 3", "not expected here"),
        ("group few id 1\nfix auto few dt/ellipsoid 1", "the group all"),
        (f"{AUTO} 1\nunfix move\nrun/time 1", "finds no fix brownian/ellipsoid"),
        (f"{AUTO} 1\nfix other all dt/reset 1 NULL NULL 1\nrun 1", "Two fixes set the timestep"),
        (f"{AUTO} 1\nfix_modify auto print 1.5 file text", "multiple of the interval"),
        (f"{AUTO} 1\nfix_modify auto print 1 /no/such/folder text", "Cannot write"),
        (f"{AUTO} 1\nrun/time 0.1\nrun/time 0.05 upto", "it is already 0.1"),
        (f"{AUTO} 1\nrun 1\ntimestep 1\nrun 1 pre no", "not the one that fix dt/ellipsoid chose"),
        (f"{AUTO} 1\nfix d all deform 1 x erate 1\nrun 5", "use 'run/time'"),
        (f"{AUTO} 1\nfix pull all addforce 1e12 0 0\nrun/time 1", "Even at a step of"),
        ("run/time -1", "time must be 0 or more"),
    ],
)
def test_errors(system, commands, message):
    with pytest.raises(Exception, match=message):
        swimmer(system, commands)
