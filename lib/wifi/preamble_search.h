// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "wifi/field.h"

#include <limits>
#include <optional>

namespace gr::coexist::wifi {

struct Preamble {
    Index start;   ///< as it would arrive by a path at the channel's mean delay
    double offset; ///< in radians per sample
    double match;  ///< with the long training field, from 0 to 1
    double power;  ///< of a sample, less any narrow interference
    double floor;  ///< the noise floor between recent frames

    bool operator==(const Preamble& other) const {
        return start == other.start && offset == other.offset && power == other.power;
    }
};

/// Finds frames by their long training field. It looks where the short one repeats, and wherever
/// else there is signal, in case a pulse has hidden that.
class PreambleSearch {
public:
    /// The starts that one call tries, and the samples that it reads from the first on.
    static constexpr Index hop = 256;
    static constexpr Index reach = 672;
    /// It takes so many of the next call's starts too, since multipath blurs where a frame begins.
    static constexpr Index overlap = guard;

    /// `largest_offset` is in cycles per sample.
    explicit PreambleSearch(double largest_offset);

    /// `samples` begin at place `first`. If some are blanked, `unblanked` is searched too.
    std::optional<Preamble> find(Index first, const Complex* samples,
                                 const Complex* unblanked = nullptr);
    /// Declares a frame up to `end`. Until then, or until a silence, its own signal is no reason to
    /// search, so only a short training field is.
    void expect_signal(Index end) { d_expected_end = end; }
    /// Only follows the noise floor through a hop.
    void skip(const Complex* samples) { loud(samples); }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_widest, d_fft, d_pattern, d_spectrum, d_samples, d_product, d_response, d_signs,
                d_symbol_fft, d_unit, d_floor, d_expected_end);
    }

private:
    bool loud(const Complex* samples);
    std::vector<double> likely_offsets(const Complex* samples) const;
    std::optional<Preamble> search(const Complex* samples, std::vector<double> offsets,
                                   bool thorough);
    bool whiten(const Complex* samples);
    std::optional<Preamble> locate(const std::vector<double>& offsets);
    double refine(Index lag, double offset);
    double coherence(const Complex* field, double offset) const;

    Index d_widest; // shift, in bins
    Fft d_fft;
    ComplexArray d_pattern; // the field's spectrum, repeated for circular shifts
    ComplexArray d_spectrum;
    ComplexArray d_samples;
    ComplexArray d_product;
    ComplexArray d_response;
    ComplexArray d_signs; // on its carriers, in FFT order
    Fft d_symbol_fft{fft_len};
    double d_unit = 1; // scales the power of d_samples to the input's
    double d_floor = HUGE_VAL;
    Index d_expected_end = std::numeric_limits<Index>::min();
};

} // namespace gr::coexist::wifi
