// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/profile.h>
#include <gnuradio/coexist/report.h>

#include <memory>

namespace gr::coexist {

/// What was done to a pulse.
enum class Treatment { subtracted, partly_blanked, blanked, excised };

/// One pulse, or one echo of it.
struct PulseEvent {
    Index radar;      ///< the id in its report, or zero if the pulse is of no known radar
    Span span;        ///< without its tails
    double delay;     ///< from the start of the span to the origin of the radar's shape
    ComplexD gain;    ///< on a pulse of unit energy
    double frequency; ///< cycles per sample
    Treatment treatment;
};

/// The energy that cleaning is estimated to have added to the error, in a few samples from `place`
/// on. It is negative where cleaning helped. Two runs on the same samples can be compared by it.
struct Risk {
    Index place;
    double energy;
};

/// Samples that are done, and what was done to them. Spans are on the sample clock, and in order.
struct Cleaned {
    Complex* samples = nullptr; ///< the caller's, with room for all that is held and given
    /// Optional, and as long as `samples`: the fitted pulses, without any blanking. It needs the
    /// full look-ahead.
    Complex* model = nullptr;
    Index count = 0;
    std::vector<Span> subtracted;
    std::vector<Span> blanked;
    std::vector<Span> excised; ///< where some frequencies were taken out; within `subtracted`
    std::vector<Span> pulses;  ///< the subtracted pulses, without their tails
    /// Each pulse once, with the samples in which it begins.
    std::vector<PulseEvent> events;
    /// Optional, and appended to. It needs the full look-ahead.
    std::vector<Risk>* risks = nullptr;
};

/// Takes radars out of raw samples, whatever the OFDM link.
class PulseCanceller : public Canceller {
public:
    /// The samples that learning needs to look ahead.
    static constexpr Index latency = 16384;
    static constexpr Index least_look_ahead = 256;

    struct Settings {
        /// Under the latency, samples are cleaned early, with what was learnt from those before.
        /// Spans are then split at each output hop.
        Index look_ahead = latency;
        /// Without it, only the pulses that were fitted are subtracted.
        bool blank = true;
        /// The link's, or zero if unknown.
        Index fft_len = 0;
        /// Without it, no shape is learnt and no sample is changed, and `pulses` holds what
        /// detection finds. That needs the full look-ahead.
        bool cancel = true;
    };

    static std::unique_ptr<PulseCanceller> make(Settings settings);

    virtual void process(const Complex* samples, Index n, Cleaned& out) = 0;
    /// Must come before a skip.
    virtual void flush(Cleaned& out) = 0;
    virtual Index held() const = 0;
    /// Drops what it has learnt of the link and the radars. Must follow a flush.
    virtual void forget() = 0;

    /// Every kind of pulse that it has been given or has learnt, whether or not it is still there.
    virtual Profile profile() const = 0;
    /// Replaces those, and recognises the new ones at first sight.
    virtual void set_profile(Profile profile) = 0;
    /// The clock by which it knew every kind of pulse nearly as well as it does now. A second pass
    /// would gain little from there on.
    virtual Index settled() const = 0;
    /// A measure of the time that it has taken, which is the same in every run.
    virtual double work() const = 0;
    /// Starts again at clock zero, with its own profile and nothing else. Radars keep their ids.
    virtual void rewind() = 0;

    /// Tells it that a receiver found an OFDM link of this power in the samples that went out.
    virtual void note_link(double power) = 0;
    /// Refines the known pulse shapes from earlier output, from which a receiver has since
    /// subtracted the decoded link. `known` is 1 on the samples where it did, and 0 elsewhere.
    virtual void teach(Span window, const Complex* samples, const float* known,
                       double noise_var) = 0;
};

} // namespace gr::coexist
