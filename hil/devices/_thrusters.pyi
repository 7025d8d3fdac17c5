from hil.scenario.schema import Fault, Scenario

class Thrusters:
    pulses: int
    used_kg: float
    delta_v_mps: float
    def __init__(self, scenario: Scenario, period_s: float, board_period_s: float) -> None: ...
    def suffer(self, faults: list[Fault]) -> None: ...
