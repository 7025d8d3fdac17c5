"""An instance of the FMU in FMPy, with variables by name, for either version of FMI."""

import ctypes

from fmpy import fmi2, fmi3, instantiate_fmu, read_model_description


class Instance:
    def __init__(self, folder, **start_values):
        self.description = read_model_description(folder, validate=False)
        self.is_fmi3 = self.description.fmiVersion == "3.0"
        self.log = []
        self.time_s = 0.0
        self._variables = {}  # FMI 2's elements of an array are gathered under its name.
        for variable in self.description.modelVariables:
            self._variables.setdefault(variable.name.partition("[")[0], []).append(variable)
        self.fmu = instantiate_fmu(str(folder), self.description, "CoSimulation", logger=self._note)
        self.set(start_values)

    def _note(self, *arguments):
        self.log.append(arguments[-1].decode())

    def _access(self, verb, name):
        variables = self._variables[name]
        kind = variables[0].type.replace("Enumeration", "Int64" if self.is_fmi3 else "Integer")
        return getattr(self.fmu, verb + kind), [variable.valueReference for variable in variables]

    def set(self, values):
        for name, value in values.items():
            setter, references = self._access("set", name)
            if isinstance(value, bytes) and not self.is_fmi3:
                value = value.hex()
            setter(references, value if isinstance(value, list) else [value])

    def get(self, name):
        getter, references = self._access("get", name)
        shape = self._variables[name][0].shape
        values = getter(references, shape[0]) if shape else getter(references)
        return list(values) if len(values) > 1 else values[0]

    def frames(self, name):
        getter, references = self._access("get", name)
        if not self.is_fmi3:
            return bytes.fromhex(getter(references)[0].decode())
        size, start = (ctypes.c_size_t * 1)(), (fmi3.fmi3Binary * 1)()
        self.fmu.fmi3GetBinary(self.fmu.component, (ctypes.c_uint32 * 1)(*references), 1, size, start, 1)
        return ctypes.string_at(start[0], size[0])

    def start(self):
        if isinstance(self.fmu, fmi2.FMU2Slave):
            self.fmu.setupExperiment(startTime=0)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        return self

    def step(self, values=(), step_s=1.0):
        """Returns the step's downlink."""
        self.set(dict(values))
        self.fmu.doStep(self.time_s, step_s)
        self.time_s += step_s
        return self.frames("downlink")

    def serialized(self):
        state = self.fmu.getFMUState()
        data = self.fmu.serializeFMUState(state)
        self.fmu.freeFMUState(state)
        return data

    def restore(self, data):
        state = self.fmu.deserializeFMUState(data)
        self.fmu.setFMUState(state)
        self.fmu.freeFMUState(state)
        self.time_s = self.get("time")
