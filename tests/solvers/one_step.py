"""Prints what a behaviour gives for one step from rest, as JSON. It runs in code_aster's Python, which has MGIS.

MTest can neither take a step of no time nor print an operator.
"""

import json
import sys

import mgis.behaviour as mgis
import numpy as np

library, name, kelvin, *steps = sys.argv[1:]
Kind = mgis.IntegrationType


def integrate(behaviour, step, strain, kind):
    data = mgis.MaterialDataManager(behaviour, 1)
    for state in (data.s0, data.s1):
        mgis.setExternalStateVariable(state, "Temperature", float(kelvin))
    data.s1.gradients[0] = strain
    assert mgis.integrate(data, kind, step, 0, 1) == 1
    return data


def responses(hypothesis, step):
    behaviour = mgis.load(library, name, getattr(mgis.Hypothesis, hypothesis))
    strains = np.eye(6 if hypothesis == "Tridimensional" else 4)

    def operator(kind):
        data = integrate(behaviour, step, strains[0], kind)
        return data.K[0].tolist()

    def stress(strain):
        data = integrate(behaviour, step, strain, Kind.IntegrationWithoutTangentOperator)
        return data.s1.thermodynamic_forces[0].tolist()

    return {
        "stresses": [stress(strain) for strain in strains],  # the law is linear, so these are the numerical tangent
        "tangent": operator(Kind.IntegrationWithConsistentTangentOperator),
        "elastic": operator(Kind.IntegrationWithElasticOperator),
        "predicted tangent": operator(Kind.PredictionWithTangentOperator),
        "predicted elastic": operator(Kind.PredictionWithElasticOperator),
    }


hypotheses = ("Tridimensional", "PlaneStrain", "PlaneStress", "Axisymmetrical", "GeneralisedPlaneStrain")
print(json.dumps({each: [responses(each, float(step)) for step in steps] for each in hypotheses}))
