// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/learnt.h"

namespace gr::coexist {

/// The fit of the known radars to one window of raw samples. It changes nothing that is learnt.
struct WindowFit {
    /// Takes the samples under the pulses that `arrivals` predicts, and fits those.
    void start(const Learnt& learnt, const Complex* window_samples, const LinkStatistics& link);
    /// Fits again with the clipped values restored and the misfit weighed.
    void refine();
    /// Sets `left`.
    void find_left();
    /// Withdraws the pulses that fit badly, and sets `model` and `fitted`. Returns whether they are
    /// finite.
    bool finish();

    ArrivalFit arrivals;
    const Complex* samples = nullptr;
    float unit = 1;             ///< scales all below to those
    LinkStatistics noise;       ///< the link in this window
    bool gap = false;           ///< whether it lies between the link's bursts
    std::vector<Index> clipped; ///< as `Rails` gives them
    bool distorted = false;     ///< by clipping or an image
    ComplexArray rest;          ///< the samples less the model
    std::vector<Burst> left;    ///< in the rest
    ComplexArray model;         ///< the pulses, their misfit and their distortion
    ComplexArray fitted;        ///< the same without the misfit
};

} // namespace gr::coexist
