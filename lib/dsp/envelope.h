// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

/// What the envelope of a burst says about its source.
namespace gr::coexist::envelope {

/// The mean square of the power over its squared mean: 1 for a constant envelope, 2 for noise.
float kurtosis(const Complex* samples, Index n);

enum class Texture { pulse, doubtful, noise };

/// OFDM is like noise. A radar's amplifier runs saturated, which gives a smooth envelope, and a
/// keyed transponder leaves a carrier. A short packet, or a pulse with echoes, may be doubtful.
Texture texture(const Complex* samples, Index n);

/// About the sample rate over the bandwidth, from the sum of neighbours' products and the energy.
double colour(ComplexD turn, double energy);

/// Whether it is long, narrow, and keyed in phase or frequency, unlike a plain or chirped pulse.
bool keyed_carrier(const Complex* samples, Index n);

/// Whether many samples lie on a converter's rail.
bool clipped(const Complex* samples, Index n);

} // namespace gr::coexist::envelope
