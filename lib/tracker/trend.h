// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::coexist {

/// A Kalman filter on a quantity that changes steadily from pulse to pulse.
///
/// Innovation power beyond the measurement noise is taken as jitter. That widens the predictions
/// and shortens the memory, so the filter adapts to how predictable the quantity has been.
class Trend {
public:
    Trend() = default;
    Trend(double level, double level_var, double slope, double slope_var);

    double predict(double steps) const { return d_level + steps * d_slope; }
    double variance(double steps) const;
    double slope() const { return d_slope; }
    double jitter() const { return d_excess > 0 ? d_excess : 0; }

    /// Moves on by `steps`, to a measurement that exceeded the prediction by `innovation`.
    void update(double steps, double innovation, double noise_var);

    /// Lowers the level by `amount`, for a caller that keeps the large part elsewhere.
    void rebase(double amount) { d_level -= amount; }

private:
    double level_variance(double steps) const;
    double drift() const;

    double d_level;
    double d_slope;
    double d_level_var;
    double d_covariance = 0;
    double d_slope_var;
    double d_precision; // of a typical measurement
    double d_excess = 0;
};

} // namespace gr::coexist
