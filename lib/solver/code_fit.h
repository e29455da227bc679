// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/cholesky.h"
#include "dsp/fft.h"
#include "solver/code_model.h"

namespace gr::coexist {

/// Least-squares steps on |target - subpulse * code spectrum * echoes|^2.
///
/// The code is linear given the echoes, so it is always kept at its optimum.
class CodeFit {
public:
    /// A code's shift, relative to the current delays, and its length.
    struct Frame {
        double shift;
        Index length;
        double score; ///< energy explained, less the taps' penalty
    };

    explicit CodeFit(const ComplexArray& subpulse);

    /// Takes effect at the next `load`.
    void set_subpulse(const ComplexArray& subpulse) { d_subpulse = subpulse; }
    void set_target(const ComplexArray& target) { d_target = target; }

    /// Takes the echoes and the code's length from `model`, and solves for the code.
    void load(const CodeModel& model);

    /// Levenberg-Marquardt on delays and gains, until a step gains less than `tolerance`.
    void refine(double tolerance, int max_steps);

    /// The further echo that best matches the residual.
    Echo strongest_echo();

    /// Stage 2: slides the code by up to `reach` samples either way, in fractions of a sample, and
    /// crops it to the best length, with a penalty of `tap_penalty` for each tap.
    Frame best_frame(Index reach, Index longest, double tap_penalty);

    const CodeModel& model() const { return d_model; }
    const ComplexArray& spectrum() const { return d_spectrum; }
    const ComplexArray& residual() const { return d_residual; }
    double cost() const { return d_cost; }

    /// The energy of an echo of unit gain.
    double pulse_energy() const;

    /// The work done since construction, in FFT equivalents.
    double work() const { return d_work; }
    /// The residual's power on the carriers that an echo occupies, over its mean power.
    double residual_concentration() const;

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_size, d_fft, d_fine_fft, d_subpulse, d_radians, d_target, d_model, d_cost, d_work,
                d_responses, d_echoes, d_lags, d_code_gram, d_pulse, d_spectrum, d_residual,
                d_jacobian, d_in, d_out, d_fine_in, d_fine, d_fine_power);
    }

private:
    void factor_code_gram(Index length, Cholesky& factor) const;
    void linearise(Eigen::MatrixXd& hessian, Eigen::VectorXd& gradient, Eigen::VectorXd& scale);
    void correlate_finely(const ComplexArray& reference, const ComplexArray& signal);

    Index d_size;
    Fft d_fft;
    Fft d_fine_fft;
    ComplexArray d_subpulse;
    RealArray d_radians; // of each carrier, a sample
    ComplexArray d_target;

    CodeModel d_model;
    double d_cost = 0;
    double d_work = 0;
    Eigen::ArrayXXcf d_responses; // of each echo's delay
    ComplexArray d_echoes;        // subpulse * echoes
    ComplexArray d_lags;          // autocorrelation of d_echoes
    Cholesky d_code_gram;
    ComplexArray d_pulse; // subpulse * code spectrum
    ComplexArray d_spectrum;
    ComplexArray d_residual;

    Eigen::ArrayXXcf d_jacobian;
    ComplexArray d_in;
    ComplexArray d_out;
    ComplexArray d_fine_in;
    ComplexArray d_fine;
    RealArray d_fine_power;
};

} // namespace gr::coexist
