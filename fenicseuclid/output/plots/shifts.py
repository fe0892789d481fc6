"""Shift factors against temperature, with the WLF and Arrhenius laws fitted to them."""

import numpy as np
from matplotlib.figure import Figure

from fenicseuclid.material.shifts import arrhenius_shift, wlf_shift
from fenicseuclid.output.plots.panel import BAND, BLUE, DOTS, GREEN, ORANGE, key_above, panel
from fenicseuclid.output.result import Temperature
from fenicseuclid.units import ZERO_CELSIUS


def shift_figure(temperature: Temperature) -> Figure:
    figure, axes = panel("Shift factors", "temperature (°C)", "log₁₀ a")
    at, shifts, sd = np.array([(s.temperature, s.log10_shift, s.log10_shift_sd or 0) for s in temperature.shifts]).T
    celsius = np.linspace(at.min(), at.max(), 100)
    if wlf := temperature.wlf:
        axes.plot(celsius, wlf_shift(celsius, temperature.reference, wlf.c1, wlf.c2), color=BLUE, label="WLF")
    if arrhenius := temperature.arrhenius:
        by_arrhenius = arrhenius_shift(celsius, temperature.reference, arrhenius.activation_energy)
        axes.plot(celsius, by_arrhenius, "--", color=GREEN, label="Arrhenius")
    axes.vlines(at, shifts - BAND * sd, shifts + BAND * sd, color=ORANGE, linewidth=0.8)
    axes.plot(at, shifts, color=ORANGE, label="shifts", **DOTS)
    key_above(axes)
    return figure


def vertical_figure(temperature: Temperature) -> Figure | None:
    if not temperature.shifts[0].vertical_shift:
        return None
    figure, axes = panel("Vertical shift", "temperature (°C)", "b")
    at, factors, sd = np.array(
        [(s.temperature, s.vertical_shift, s.vertical_shift_sd or 0) for s in temperature.shifts]
    ).T
    axes.plot(at, (at + ZERO_CELSIUS) / (temperature.reference + ZERO_CELSIUS), "--", color=GREEN, label="T/T₀")
    axes.vlines(at, factors - BAND * sd, factors + BAND * sd, color=ORANGE, linewidth=0.8)
    axes.plot(at, factors, color=ORANGE, label="shifts", **DOTS)
    key_above(axes)
    return figure
