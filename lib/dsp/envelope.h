// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

/// Classifies a burst as radar or link from its envelope.
namespace gr::coexist::envelope {

/// The mean square of the power over its squared mean: 1 for a constant envelope, 2 for noise.
float kurtosis(const Complex* samples, Index n);

enum class Texture { pulse, ambiguous, noise };

/// OFDM has a noise-like envelope. A radar's saturated amplifier gives a smooth one, and an on-off
/// keyed transponder a spectral line. A short packet, or a pulse with echoes, may be ambiguous.
Texture texture(const Complex* samples, Index n);

/// About the sample rate over the bandwidth, from the lag-one autocorrelation and the energy.
double colour(ComplexD lag_one, double energy);

/// Whether it is long, narrow, and keyed in phase or frequency, unlike a plain or chirped pulse.
bool keyed_carrier(const Complex* samples, Index n);

/// Whether many samples lie on a converter's rail.
bool clipped(const Complex* samples, Index n);

} // namespace gr::coexist::envelope
