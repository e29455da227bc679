// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

namespace gr::coexist {

/// The samples of several antennas, as a filter on each of them sees them. A snapshot at `t` holds
/// sample `t - lag` of each antenna at index `lag * antennas + antenna`.
struct Snapshots {
    const Complex* samples; ///< the first antenna's sample 0, with `lags - 1` more before it
    Index stride;           ///< from one antenna to the next
    Index antennas;
    Index lags;

    Index size() const { return lags * antennas; }

    /// out[t] = sum over i of weights[i] snapshot(t)[i], for each `t` in the span
    void filter(const Complex* weights, Span span, Complex* out) const;
    /// out[t / cell] = the mean power of that output in each cell of the span, which holds whole
    /// ones
    void powers(const Complex* weights, Span span, Index cell, float* out) const;
    /// out[i * size() + j] = mean over the span of conj(snapshot(t)[i]) snapshot(t)[j]
    void covariance(Span span, Complex* out) const;
    /// Takes out of `out`, which `filter` wrote, what the phase noise of a shared oscillator let in
    /// of a tone or a chirp in the span. `blocker` nulls the link, so that the pulse shows the
    /// phase. Returns whether it did, which it does only if that is over the power `harmless` and
    /// falls.
    bool remove_phase_noise(const Complex* weights, const Complex* blocker, Span span,
                            float harmless, Complex* out) const;
};

/// The evidence that the burst which holds `part` of these `n` samples has OFDM's cyclic prefix.
/// It is negative for a tone or a code of signs.
double prefix_nats(const Complex* samples, Index n, Span part);

} // namespace gr::coexist
