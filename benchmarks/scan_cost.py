"""What one scan costs in dwells and slew, at U = 65, R = 7 and a 1 degree grid."""

from common import print_table

from rulact import design_orientations
from rulact.acquire.plan import SweepPlan
from rulact.design.mount import Mount
from rulact.design.route import plan_route

ELEMENTS, ORIENTATIONS = 65, 7


def main() -> None:
    route = plan_route(design_orientations(ORIENTATIONS), Mount())
    moves = f"{ORIENTATIONS - 1} turns, {route.travel_deg:.0f}° in all"
    plans = {
        "Digital": SweepPlan(route.axes, ELEMENTS, receiver="digital"),
        "Analog": SweepPlan(route.axes, ELEMENTS),
        "Analog, power only": SweepPlan(route.axes, ELEMENTS, receiver="analog-power"),
        "Analog, the paper's beam per pixel": SweepPlan(route.axes, ELEMENTS, grid_step_deg=1),
    }
    costs = [(name, plan.beams * ORIENTATIONS, moves) for name, plan in plans.items()]
    costs.append(("One antenna through the cube", ELEMENTS**3, f"{ELEMENTS**3 - 1:,} steps"))
    analog = costs[1][1]
    print_table(
        ["Receiver", "Dwells", "Over analog", "Movement"],
        ([name, f"{n:,}", f"{n / analog:.4g}×", movement] for name, n, movement in costs),
    )


if __name__ == "__main__":
    main()
