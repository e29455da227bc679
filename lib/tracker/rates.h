// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <algorithm>
#include <cmath>

/// The rates and memories that the whole tracker shares. Likelihoods are in nats.
namespace gr::coexist {

/// The detection threshold: a false-alarm rate of exp(-7), about 1e-3, per search of a window.
constexpr double detection_nats = 7;

/// The log-likelihood that a pulse must gain, when the search had this many cells.
inline double pulse_penalty(Index places) {
    return std::log(places) + detection_nats;
}

/// A running log-likelihood ratio is capped here, so that four decisive misses undo it.
constexpr double most_evidence = 4 * detection_nats;

/// Adds one pulse's ratio, which counts for no more than the detection threshold, to such a sum.
inline void add_evidence(double& sum, double nats, double weight = 1) {
    sum = std::min(sum + weight * std::clamp(nats, -detection_nats, detection_nats), most_evidence);
}

/// Pulses over which a variance is averaged. It is then known to about 20%, and still tracks
/// changes.
constexpr double variance_memory = 16;

/// Pulses over which a waveform is averaged, which leaves it an error 27 dB under the noise.
constexpr double shape_memory = 512;

/// The most shapes that are known at once. It bounds the work on a window.
constexpr std::size_t most_emitters = 4;

/// The most echoes of one radar. It bounds the work on a window.
constexpr int most_paths = 96;

/// A matched filter takes about as long over a sample as a fit does for this much work.
constexpr double work_per_sample = 8;

/// The most opportunities that a backoff may skip between two searches.
constexpr double longest_wait = 64;

} // namespace gr::coexist
