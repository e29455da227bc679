// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/code_fit.h"

namespace gr::coexist {

/// Blind deconvolution: chooses the code's length and the echoes of a pulse in white noise.
class CodeSearch {
public:
    /// `subpulse` is in FFT order; `code_len` is the longest code allowed.
    CodeSearch(const ComplexArray& subpulse, Index code_len);

    void set_subpulse(const ComplexArray& subpulse) {
        d_subpulse = subpulse;
        d_fit.set_subpulse(subpulse);
    }

    /// Sets the spectrum to explain. `least_noise` is a floor on each carrier's noise variance.
    void set_target(const ComplexArray& target, double least_noise);

    /// Improves `model`, or builds one from the strongest window if it is empty.
    void descend(const CodeModel& model);

    /// After `descend`, tries up to `starts` new starting points and keeps the best model.
    void restart(int starts);

    const CodeFit& fit() const { return d_fit; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_size, d_code_len, d_most_echoes, d_echo_penalty, d_least_noise, d_fft, d_subpulse,
                d_target, d_fit);
    }

private:
    double noise() const;
    double score() const;
    void refine();
    double significance(const Echo& echo) const;
    bool ambiguous() const;
    bool try_model(const CodeModel& model);
    bool try_frame();
    bool try_more_echoes();
    bool try_fewer_echoes();
    void grow(std::size_t most_echoes);
    void begin_at(double delay, Index length);
    std::vector<double> strongest_windows(std::size_t count);

    Index d_size;
    Index d_code_len;
    std::size_t d_most_echoes;
    double d_echo_penalty;
    double d_least_noise = 0;

    Fft d_fft;
    ComplexArray d_subpulse;
    ComplexArray d_target;
    CodeFit d_fit;
};

} // namespace gr::coexist
