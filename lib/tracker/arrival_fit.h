// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/emitter.h"

namespace gr::coexist {

/// Fits the gains and times of the pulses in one window of samples, leaning on their priors.
///
/// `residual` is the window's radar, minus the pulses as they stand, plus white noise.
class ArrivalFit {
public:
    /// Starts a window with no pulses and a zero residual.
    void open(Span window);

    Span window() const { return d_window; }

    /// Writes the sum of the pulses.
    void render(ComplexArray& samples);

    /// One Gauss-Newton step on the pulses whose cores touch `where`. It brings only their cores
    /// up to date in the residual. Returns the energy of the change.
    double step(double noise_var, Span where);

    /// Steps until the pulses touching `where` settle, and brings their tails up to date too.
    void converge(double noise_var, Span where);

    /// Takes the predicted pulses out of a residual that still holds them, and fits them.
    /// It is the quicker way where the predicted times are good.
    void settle(double noise_var);

    /// Judges whether each group of overlapping pulses explains its samples. Where one does not,
    /// its unscheduled pulses go and the others are not fitted. Returns whether anything changed.
    bool judge(double noise_var);

    /// The span of the group that overlaps `span`, and whether the group explains it.
    std::pair<Span, bool> group_at(Span span, double noise_var);

    /// Whether a burst in the residual is small enough to be the error of the pulses' shapes.
    bool is_error_of_fit(Span burst) const;

    /// The residual's energy in a span, less most of what lies at the band's edge.
    double misfit_energy(Span span) const;

    /// Whether the whole residual is small enough to be noise and the error of the shapes.
    bool explains_all(double noise_var) const;

    /// The energy that the predictions are expected to miss.
    double doubt() const;

    /// Has each shape learn from the residual under its pulses. Bursts in it are
    /// taken for other interference, unless they are known to be the shapes' `own_errors`.
    void teach_shapes(double noise_var, bool own_errors);

    void add(const Pulse& pulse);
    void remove(std::size_t index);

    std::vector<Pulse> pulses;
    ComplexArray residual;

private:
    /// Pulses whose cores overlap: a range of `d_order`, and the samples under them.
    struct Group {
        std::size_t begin;
        std::size_t end;
        Span span;
    };

    void find_groups();
    template <int Size>
    double step_group(const Group& group, double noise_var);
    double residual_energy(Span span) const;
    bool explains(const Group& group, double noise_var) const;
    void withdraw(const Group& group);
    void move(Pulse& pulse, const Arrival& to);

    Span d_window;
    std::vector<std::pair<Index, std::size_t>> d_order; // core's beginning, and index of the pulse
    std::vector<Group> d_groups;
    ComplexArray d_scratch;
    ComplexArray d_basis;
    RealArray d_weights;
};

} // namespace gr::coexist
