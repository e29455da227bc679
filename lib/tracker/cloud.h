// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/cholesky.h"
#include "tracker/emitter.h"

namespace gr::coexist {

/// A cloud: a pulse whose echoes are too dense to resolve, modelled as a tapped delay line that
/// repeats at the radar's PRI.
///
/// The taps obey x' = a x + w, as one echo's gain does. A Kalman filter follows them, and learns a
/// and the whole covariance of w, so neither the code nor the delays need be known. After
/// convergence, the covariances are updated on a few pulses only, and reused in between.
class Cloud {
public:
    /// The span of an observation that a cloud would need to replace a locked emitter; empty if
    /// that is too long.
    static Span extent(const Observation& observation, const Emitter& emitter);

    /// From one of its pulses, which lies in `span` of the observation.
    Cloud(const Observation& observation, Span span, double period);

    /// Predicts its pulses in a window that is later than the last.
    void open(Span window);
    /// Their sum, as fitted so far.
    const ComplexArray& samples() const { return d_samples; }
    /// Fits them to `samples() + residual`, and updates both. Returns the energy of the change.
    double step(ComplexArray& residual, double noise_var);
    /// Learns from the window's last residual.
    void learn(ComplexArray residual, double noise_var);

    /// The effective degrees of freedom of the last step.
    double freedom() const { return d_freedom; }
    /// The expected energy of the prediction error.
    double expected_error() const;
    /// Whether one of its pulses has a tap at this time.
    bool holds(Time time) const;
    bool lost() const { return !(d_evidence > 0 && d_period > d_mean.size() / 2.0); }
    /// Whether, after this many pulses per tap, the echoes are steady enough for separate paths.
    bool needless(double pulses) const;

    double period() const { return d_period; }
    ComplexD transition() const { return d_transition; }
    /// The latest pulse, with a noise variance that covers its error and its faint tails.
    Observation last_pulse() const;

    /// Only to be read from an archive.
    Cloud() = default;
    template <typename Archive>
    void members(Archive& archive) {
        archive(d_time, d_last, d_period, d_period_precision, d_mean, d_covariance, d_process,
                d_transition, d_transition_precision, d_last_full, d_stale, d_step_precision,
                d_step_error, d_usual_covariance, d_usual_noise, d_whole_freedom, d_full_updates,
                d_pulses, d_evidence, d_window, d_views, d_samples, d_freedom);
    }

private:
    using Matrix = Eigen::MatrixXcd;
    using Vector = Eigen::VectorXcd;

    enum class Method {
        full,   ///< the covariances are updated from it
        solved, ///< with the stored covariances
        usual   ///< with the stored Kalman gain too: a whole pulse that follows a measured one
    };

    /// One pulse whose taps reach into the window.
    struct View {
        Index number = 0;
        Method method = Method::full;
        double visible = 0;
        Eigen::MatrixXf basis; // each tap's samples
        Eigen::MatrixXd gram;
        ComplexArray samples;
        ComplexArray prior_samples;
        Vector prior;
        Vector taps;
        Matrix prior_precision;
        double prior_error = 0;
        double noise_var = 0; // that the next two are for
        Cholesky precision;
        Matrix covariance; // only for a full update
        double freedom = 0;

        template <typename Archive>
        void members(Archive& archive) {
            archive(number, method, visible, basis, gram, samples, prior_samples, prior, taps,
                    prior_precision, prior_error, noise_var, precision, covariance, freedom);
        }
    };

    Time time(Index number) const { return d_time + (number - d_last) * d_period; }
    Span taps() const;
    Eigen::MatrixXf basis(Time time, Span span) const;
    double steps_variance(Index steps) const;
    Vector mean(Index number) const;
    void predict(View& view) const;
    void keep_covariances(const View& view, Index steps);
    Eigen::MatrixXd gram(const Eigen::MatrixXf& basis, Time time) const;
    void factor(View& view, double noise_var) const;
    void fit(View& view, const ComplexArray& residual, double noise_var) const;
    ComplexArray move(View& view, ComplexArray& residual, double noise_var) const;
    void learn(View& view, ComplexArray& residual, double noise_var);
    void learn_time(const View& view, const ComplexArray& residual);
    void learn_process(Index steps, const Vector& score, const Matrix& information, double visible);

    Time d_time; // of the last pulse's first tap
    Index d_last = 0;
    double d_period;
    double d_period_precision = 0;
    Vector d_mean;
    Matrix d_covariance;
    Matrix d_process;      // the covariance of w
    ComplexD d_transition; // a
    double d_transition_precision = 1;
    Index d_last_full = 0;
    bool d_stale = true;        // the covariances, so that the next pulse needs a full update
    Matrix d_step_precision;    // of a prediction over one step
    double d_step_error = 0;    // the expected energy of its error
    Matrix d_usual_covariance;  // of the taps, after a whole pulse
    double d_usual_noise = 0;   // that it is for
    double d_whole_freedom = 0; // of a pulse that lies within a window
    double d_full_updates = 0;  // pulses with a full update, weighted by their visible share
    double d_pulses = 0;        // all of them
    double d_evidence = detection_nats;

    Span d_window;
    std::vector<View> d_views;
    ComplexArray d_samples;
    double d_freedom = 0;
};

} // namespace gr::coexist
