// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/banded.h"
#include "tracker/cloud.h"

namespace gr::coexist {

/// The maximum a posteriori fit of the gains, times and frequencies of the pulses in one window.
///
/// `model` is the sum of the pulses, and `model + residual` the window's radar plus white noise.
class ArrivalFit {
public:
    /// Starts a window with no pulses and no samples. A cloud stays, and predicts its own.
    void open(Span window);
    Span window() const { return d_window; }
    bool empty() const { return pulses.empty() && cloud == nullptr; }

    /// Brings the model and the residual up to date with the pulses.
    void refresh();

    /// One Gauss-Newton step on all the pulses. Returns the energy of the change, which is only in
    /// the model and the residual after a `refresh`.
    double step(double noise_var);

    /// A cheaper `refresh` right after a step of little energy, which leaves the tails as they
    /// were.
    void nudge();

    /// A cheaper `step` if only the last one has changed the pulses since. It reuses the Jacobian.
    double step_again(double noise_var);
    /// Steps and refreshes until the fit converges.
    void converge(double noise_var);

    /// The work of a step, over the most that is allowed for such a window.
    double load() const;
    /// Whether this window has had all the work that it may.
    bool exhausted() const { return work > d_work_limit; }

    /// The effective degrees of freedom of the last step and the weights: the noise variances that
    /// they absorbed.
    double freedom() const {
        return d_freedom + weights.size() - weights.square().sum() +
               (cloud != nullptr ? cloud->freedom() : 0);
    }
    /// The expected energy of the prediction error.
    double expected_error() const;
    /// The same for the errors of the shapes.
    double shape_error() const;

    /// Reverts a pulse to its prediction, or to zero, where fitting it has only smeared one of
    /// these bursts. Returns whether any changed.
    bool withdraw_misfits(const std::vector<Burst>& bursts, double noise_var);

    /// Whether a pulse overlaps a burst, or overlaps another pulse when either was unpredicted.
    /// That suggests a wrong shape, since enough copies of any shape can approximate any other.
    bool suspect(const Pulse& pulse, const std::vector<Burst>& bursts) const;

    /// Whether the model mismatches the window: bursts remain, or unpredicted pulses are suspect.
    bool mismatched(const std::vector<Burst>& bursts) const;
    /// Whether a pulse of this emitter was measured with more than this share of its energy.
    bool shows(const Emitter& emitter, double share) const;
    /// The window's samples, less the cloud.
    Observation observation(const Noise& noise) const;

    /// The samples that matched filters have processed, over all windows.
    double searched = 0;
    /// The samples that all steps have handled: those of each pulse, and those that each pair
    /// shares. Solving the equations counts in proportion.
    double work = 0;
    std::vector<Pulse> pulses;
    Cloud* cloud = nullptr; ///< the tracker's
    /// The emitters that have already learnt their shapes from this window.
    std::vector<const Emitter*> taught;
    ComplexArray model;
    ComplexArray residual;
    /// The noise's standard deviation over that of each sample of the residual; empty if all are 1.
    RealArray weights;

    /// The residual, less the Wiener estimate of the pulses' misfit.
    ComplexArray noise() const {
        return weights.size() > 0 ? residual * weights.square() : residual;
    }

    /// The rest is scratch space, which the next window starts afresh.
    template <typename Archive>
    void members(Archive& archive) {
        archive(searched, work, d_window, d_freedom);
    }

private:
    /// A pulse that is being fitted. Its columns are the shape and its derivatives in time and
    /// frequency. Its unknowns are the gain's two parts, the time and the frequency.
    struct Member {
        Pulse* pulse;
        Span span;
        Index columns;
        Index basis;                     // where its columns begin
        Index first;                     // of its unknowns
        double share;                    // of its energy that is in the window
        std::array<ComplexD, 4> factors; // on the column of each unknown
    };

    void choose_members();
    void read_columns(Member& member);
    const Complex* column(const Member& member, Index index, Index sample) const;
    void build_equations();
    void build_gradient();
    double step_cloud(double noise_var);
    double solve(bool factored);
    bool measure(const Member& member);

    Span d_window;
    double d_work_limit = 0;
    double d_freedom = 0;
    double d_noise_var = 1; // that the equations are for
    std::vector<Member> d_members;
    std::vector<Index> d_ends;
    std::vector<Complex> d_basis;
    BandedSystem d_system;
    Eigen::VectorXd d_gradient;  // of the log-likelihood
    Eigen::VectorXd d_precision; // of the priors
    Eigen::VectorXd d_offset;    // from the priors
    Eigen::VectorXd d_diagonal;
    Eigen::VectorXd d_change;
    ComplexArray d_scratch;
};

} // namespace gr::coexist
