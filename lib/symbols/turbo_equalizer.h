// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/phase_tracker.h"
#include "ofdm/posteriors.h"
#include "symbols/residue.h"

#include <optional>

namespace gr::coexist {

/// The symbol canceller for a whole frame of a coded link. By expectation propagation it estimates
/// the data, the channel, the phase and the radar's residue, each from the others' extrinsic
/// information.
///
/// Carriers are in shifted order, and the link has about unit power on each.
class TurboEqualizer {
public:
    struct Symbol {
        ComplexArray carriers;
        PhaseLine line; ///< their known phase rotation
        SymbolPlan plan;
        /// From the decoder, as `Posteriors` takes them; empty if the whole symbol is known.
        Eigen::ArrayXXf priors;
        /// Any symbol that proves to be disturbed gets one.
        std::optional<Residue> residue;

        Eigen::ArrayXXf ratios; ///< for the decoder, without the priors
        PhaseLine tracked;      ///< the further rotation that was estimated
    };

    /// `noise_var` is an upper bound, which the estimate may fall below.
    TurboEqualizer(Index fft_len, float noise_var);

    /// Drops the symbols and the channel. The phase goes on, after a `pause` of so many symbols.
    void restart(Index pause);
    /// Drops the symbols from this one on.
    void truncate(Index count);
    /// Adds a symbol and decides on it.
    void append(Symbol symbol);
    /// One more iteration over the symbols.
    void sweep();

    Index size() const { return static_cast<Index>(d_entries.size()); }
    Symbol& operator[](Index index) { return d_entries[index].symbol; }
    const Symbol& operator[](Index index) const { return d_entries[index].symbol; }
    PhaseLine line() const { return d_phase.line(); }
    ComplexArray channel() const { return (d_evidence.sum / d_evidence.precision).cast<Complex>(); }
    float noise_var() const { return d_noise; }
    /// So far, in fits of a residue.
    double work() const { return d_work; }

private:
    /// A Gaussian message about the channel: its precision, and the mean times that.
    struct Evidence {
        Eigen::ArrayXcd sum;
        Eigen::ArrayXd precision;

        void add(const Evidence& other, double sign);
    };

    struct Entry {
        Symbol symbol;
        /// The extrinsic mean and variance of the data, from the constellation and the code.
        ComplexArray sent;
        RealArray sent_var;
        Evidence evidence;
        PhaseTracker phase; ///< after it
        float noise_var = 0;
        bool settled = false; ///< another visit would change nothing
    };

    void visit(Entry& entry, bool fresh);
    void rotate_channel(Symbol& symbol);
    RealArray link_variance(const Entry& entry) const;
    void decide(Entry& entry);
    void conclude(Entry& entry);
    bool promote(Entry& entry) const;
    void review_noise();

    Index d_size;
    float d_noise;
    double d_work = 0;
    PhaseTracker d_first_phase;
    PhaseTracker d_phase;
    Evidence d_evidence;
    std::vector<Entry> d_entries;

    // Of the symbol that is being visited.
    Posteriors d_posteriors;
    ComplexArray d_phasors;
    ComplexArray d_channel; // estimated from the other symbols, rotated to this one
    RealArray d_channel_var;
    ComplexArray d_cleaned;
    RealArray d_variance; // of the noise and residue on them
};

} // namespace gr::coexist
