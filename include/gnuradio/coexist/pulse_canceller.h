// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/report.h>

#include <memory>

namespace gr::coexist {

/// Samples that are done, and what was done to them. Spans are on the sample clock, and in order.
struct Cleaned {
    Complex* samples = nullptr; ///< the caller's, with room for all that is held and given
    Index count = 0;
    std::vector<Span> subtracted;
    std::vector<Span> blanked;
    std::vector<Span> pulses; ///< the cores of what was subtracted
};

/// Takes radars out of raw samples, knowing nothing of the link.
class PulseCanceller {
public:
    /// The most samples that are held back.
    static constexpr Index latency = 16384;

    static std::unique_ptr<PulseCanceller> make();
    virtual ~PulseCanceller() = default;

    virtual void process(const Complex* samples, Index n, Cleaned& out) = 0;
    virtual void flush(Cleaned& out) = 0;
    /// These two follow a flush.
    virtual void skip(Index samples) = 0;
    virtual void skip_unknown() = 0;

    virtual Index held() const = 0;
    /// The next sample to come out.
    virtual Index clock() const = 0;
    virtual State state() const = 0;
    virtual std::vector<EmitterReport> emitters() const = 0;
    virtual double link_power() const = 0;
};

} // namespace gr::coexist
