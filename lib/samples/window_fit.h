// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/detector.h"
#include "samples/learnt.h"

namespace gr::coexist {

/// A burst in a window, and what made it.
struct Finding : Burst {
    Verdict verdict;
    /// Whether it lies within a fitted pulse, as that pulse's residue.
    bool residue;
};

/// What a fit reads. It changes none of it.
struct FitContext {
    const Backlog& backlog;
    const Detector& detector;
    const Learnt& learnt;
    /// Whether the window lies beyond the samples that the detector has surveyed.
    bool early;
    /// Whether a radar has been proven lately.
    bool alert;
};

/// The fit of the known radars to one window of raw samples.
class WindowFit {
public:
    /// Sets `level`, and `unusable`, for the window that `arrivals` is open on. The caller may then
    /// zero samples.
    void survey(const FitContext& context, const Complex* window_samples);
    /// Fits the pulses that `arrivals` predicts. Returns whether there was anything to fit.
    bool fit(const FitContext& context);
    /// Adds pulses that were not predicted, if bursts are left or as a `routine`. Returns whether
    /// there were any.
    bool search(const FitContext& context, bool routine);
    /// Sets `left` and `faint` again, after a shape has changed.
    void find_left(const FitContext& context);
    /// Sets the models.
    void conclude(const FitContext& context);

    /// The expected energies of the models' errors.
    struct Errors {
        double absorbed; ///< the link that they took from this window
        double shapes;
    };
    /// Once some spans are `excised`. In some of those the models were `unused`.
    Errors errors(const std::vector<Span>& excised, const std::vector<Span>& unused) const;

    /// The bursts in some version of the window's samples, which are scaled like `level`.
    std::vector<Finding> find(const FitContext& context, const ComplexArray& values) const;
    /// The strongest pulse in them that is too faint for those `findings` to hold it.
    std::optional<Burst> find_faint_pulse(const FitContext& context, const ComplexArray& values,
                                          const std::vector<Finding>& findings) const;

    ArrivalFit arrivals;
    ClutterFit clutter;
    const Complex* samples = nullptr;
    Complex offset;          ///< in those, and left out of all below
    float unit = 1;          ///< scales all below to those
    LinkStatistics level;    ///< the link at its loudest in this window
    LinkStatistics noise;    ///< the link around the pulses
    double link_density = 0; ///< its `peak_density` far from the pulses, in the samples' own scale
    bool gap = false;        ///< whether the window lies between the link's bursts
    bool proof = false;      ///< whether a burst proves that there is a radar
    std::vector<Span> unusable; ///< pulses that no model could fit
    std::vector<Index> clipped; ///< as `Rails` gives them
    std::optional<int> found;   ///< the pulses that a search added, if there was one
    std::vector<Finding> left;  ///< after the model is subtracted
    std::optional<Burst> faint; ///< likewise
    std::vector<Span> raised;   ///< narrow interference that is left, with its faint parts
    ComplexArray model;         ///< the pulses, their clutter, misfit and distortion
    ComplexArray fitted;        ///< the same without the misfit

    template <typename Archive>
    void members(Archive& archive) {
        archive(arrivals, clutter, offset, unit, level, noise, link_density, gap, proof, unusable,
                clipped, found, left, faint, raised, model, fitted, d_surveyed, d_received, d_rest,
                d_overlays, d_distorted, d_weak_radar, d_returning);
    }

private:
    ComplexArray scaled() const;
    bool strong(double energy) const;
    std::optional<Burst> find_lone_pulse(const FitContext& context,
                                         const ComplexArray& values) const;
    void measure_noise(const FitContext& context);
    void measure_colour(const LinkModel& model);
    LinkStatistics search_noise(const FitContext& context, bool routine) const;
    bool withdraw_harm();
    void find_raised(const LinkModel& link);
    void refine(const FitContext& context);
    bool returns(const Learnt& learnt, const ComplexArray& values) const;
    bool suspects(const FitContext& context) const;

    LinkStatistics d_surveyed;    // the level, before the window's own samples corrected it
    ComplexArray d_received;      // the samples as they are fitted
    ComplexArray d_rest;          // the samples less the model
    std::vector<Span> d_overlays; // where narrow interference lay on a broad link, before the fit
    bool d_distorted = false;
    bool d_weak_radar = false;
    bool d_returning = false;
};

std::vector<Burst> foreign_bursts(const std::vector<Finding>& findings);

} // namespace gr::coexist
