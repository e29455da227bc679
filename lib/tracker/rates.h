// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <cmath>

/// The rates and memories that the whole tracker shares. Likelihoods are in nats.
namespace gr::coexist {

/// A search of a whole window accepts noise with a probability of exp(-7), about one in a thousand.
constexpr double false_alarm = 7;

/// The log-likelihood that a pulse must bring, when it had so many places to choose from.
inline double pulse_price(Index places) {
    return std::log(places) + false_alarm;
}

/// Pulses over which a variance is averaged. It is then known to a fifth, and follows a change.
constexpr double variance_memory = 16;

/// Pulses over which a waveform is averaged, which leaves it an error 27 dB under the noise.
constexpr double shape_memory = 512;

/// The most echoes of one radar. It bounds the work on a window.
constexpr int most_paths = 96;

/// The most chances that pass between two attempts at a search, while there is cause for one.
constexpr double longest_wait = 64;

} // namespace gr::coexist
