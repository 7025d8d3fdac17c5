from hil.scenario.schema import Scenario

class Wheels:
    count: int
    highest_share: float
    def __init__(self, scenario: Scenario, period_s: float) -> None: ...
