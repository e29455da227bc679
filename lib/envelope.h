// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

/// What the envelope of a burst says about its source.
namespace gr::coexist::envelope {

/// Whether it is like noise, as OFDM is. A radar's amplifier runs saturated, which gives a smooth
/// envelope, and a keyed transponder leaves a carrier.
bool noise_like(const Complex* samples, Index n);

/// Whether many samples lie on a converter's rail.
bool clipped(const Complex* samples, Index n);

} // namespace gr::coexist::envelope
