// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/emitter.h"

namespace gr::coexist {

/// A pulse whose echoes are too close to tell apart, as a comb of taps on the radar's clock.
///
/// The taps obey x' = a x + w, as one echo's gain does. A Kalman filter follows them, and learns a
/// and the whole covariance of w, so neither the code nor the delays need be known.
class Cloud {
public:
    /// The samples of a sighting that one would need, in the place of a locked emitter. It is empty
    /// if they are too many.
    static Span extent(const Sighting& sighting, const Emitter& emitter);

    /// From one of its pulses, which lies in `span` of the sighting.
    Cloud(const Sighting& sighting, Span span, double period);

    /// Predicts its pulses in a window that is later than the last.
    void open(Span window);
    /// Their sum, as fitted so far.
    const ComplexArray& samples() const { return d_samples; }
    /// Fits them to `samples() + residual`, and updates both. Returns the energy of the change.
    double step(ComplexArray& residual, double noise_var);
    /// Learns from the window's last residual.
    void learn(ComplexArray residual, double noise_var);

    /// The variances of noise that the last step took in.
    double freedom() const { return d_freedom; }
    /// The energy that the predictions are expected to miss.
    double expected_error() const;
    /// Whether one of its pulses has a tap at this time.
    bool holds(Time time) const;
    bool lost() const { return !(d_evidence > 0 && d_period > d_mean.size() / 2.0); }
    double period() const { return d_period; }
    ComplexD turn() const { return d_turn; }
    /// The latest that it learnt from, with the variance of what is not worth describing.
    Sighting last_pulse() const;

private:
    using Matrix = Eigen::MatrixXcd;
    using Vector = Eigen::VectorXcd;

    /// One pulse whose taps reach into the window.
    struct View {
        Index number = 0;
        Eigen::MatrixXf basis; // each tap's samples
        Eigen::MatrixXd gram;
        ComplexArray samples;
        Vector prior;
        Matrix prior_precision;
        double prior_error = 0;
        double noise_var = 0; // that `covariance` is for
        Matrix covariance;
    };

    Time time(Index number) const { return d_time + (number - d_last) * d_period; }
    Span taps() const;
    Eigen::MatrixXf basis(Time time, Span span) const;
    double steps_variance(Index steps) const;
    Vector mean(Index number) const;
    void predict(View& view) const;
    Vector fit(View& view, const ComplexArray& residual, double noise_var) const;
    void learn(View& view, ComplexArray& residual, double noise_var);
    void learn_time(const View& view, const Vector& taps, const ComplexArray& residual);
    void learn_process(Index steps, const Vector& score, const Matrix& information, double visible);

    Time d_time; // of the last pulse's first tap
    Index d_last = 0;
    double d_period;
    double d_period_precision = 0;
    Vector d_mean;
    Matrix d_covariance;
    Matrix d_process; // the covariance of w
    ComplexD d_turn;  // a
    double d_turn_precision = 1;
    double d_pulses = 0;
    double d_evidence = false_alarm;

    Span d_window;
    std::vector<View> d_views;
    ComplexArray d_samples;
    double d_freedom = 0;
};

} // namespace gr::coexist
