// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/archive.h"
#include "wifi/cancelling_scanner.h"
#include "wifi/merger.h"
#include "wifi/plain_scanner.h"

#include <limits>

namespace gr::coexist::wifi {
namespace {

// Samples that go through the canceller at a time, whatever the calls.
constexpr Index chunk = 4096;
constexpr Index no_limit = std::numeric_limits<Index>::max();

/// The plain scanner works alike whether the other runs or not, and the merger drops no frame. So
/// cancelling can only add frames.
class ReceiverImpl final : public Receiver {
public:
    ReceiverImpl(const ReceiverSettings& settings, std::unique_ptr<PulseCanceller> canceller)
        : d_stream(std::move(canceller), settings.cancel),
          d_plain(d_stream, settings.largest_offset), d_merger(settings.damaged) {
        if (settings.cancel) {
            d_cancelling.emplace(d_stream, settings);
        }
    }

    void process(const Complex* samples, Index n, std::vector<Frame>& out) override;
    void flush(bool ended, std::vector<Frame>& out) override;
    Counts counts() const override { return d_merger.counts(); }
    const std::vector<PulseEvent>& events() const override { return d_stream.events(); }
    Index cleaned() const override { return d_stream.cleaned_end(); }
    PulseCanceller& canceller() override { return d_stream.canceller(); }
    std::string save() override { return Archive::write(*this); }
    void load(const std::string& bytes) override { Archive::read(*this, bytes); }

    void members(Archive& archive) {
        archive(d_stream, d_plain, d_merger, d_waiting);
        if (d_cancelling) {
            archive(*d_cancelling);
        }
    }

private:
    void take(const Complex* samples, Index n, std::vector<Frame>& out);
    void merge(std::vector<Reading> readings, bool plain);
    Index place() const {
        return std::min(d_plain.place(), d_cancelling ? d_cancelling->place() : no_limit);
    }

    Reception d_stream;
    PlainScanner d_plain;
    std::optional<CancellingScanner> d_cancelling;
    Merger d_merger;
    std::vector<Complex> d_waiting;
};

void ReceiverImpl::process(const Complex* samples, Index n, std::vector<Frame>& out) {
    d_stream.drop_events();
    while (n > 0) {
        const Index count = std::min<Index>(n, chunk - d_waiting.size());
        if (count == chunk) {
            take(samples, count, out);
        } else {
            d_waiting.insert(d_waiting.end(), samples, samples + count);
        }
        if (d_waiting.size() == chunk) {
            take(d_waiting.data(), chunk, out);
            d_waiting.clear();
        }
        samples += count;
        n -= count;
    }
}

void ReceiverImpl::take(const Complex* samples, Index n, std::vector<Frame>& out) {
    d_stream.append(samples, n, false);
    std::vector<Reading> plain;
    std::vector<Reading> cleaned;
    d_plain.scan(no_limit, d_stream.received_end(), plain);
    if (d_cancelling) {
        d_cancelling->earn(n);
        d_cancelling->follow(plain, d_plain.place());
        d_cancelling->scan(d_plain.place() - CancellingScanner::ahead, d_stream.cleaned_end(),
                           cleaned);
    }
    merge(std::move(plain), true);
    merge(std::move(cleaned), false);
    d_merger.settle(place(), out);
    d_stream.drop(place() - CancellingScanner::behind);
}

void ReceiverImpl::flush(bool ended, std::vector<Frame>& out) {
    d_stream.drop_events();
    d_stream.append(d_waiting.data(), static_cast<Index>(d_waiting.size()), true);
    d_waiting.clear();
    std::vector<Reading> plain;
    std::vector<Reading> cleaned;
    d_plain.flush(d_stream.received_end(), ended, plain);
    if (d_cancelling) {
        d_cancelling->follow(plain, d_plain.place());
        d_cancelling->flush(d_stream.cleaned_end(), ended, cleaned);
    }
    merge(std::move(plain), true);
    merge(std::move(cleaned), false);
    d_merger.settle(ended ? no_limit : place(), out);
    d_merger.flush(out);
}

void ReceiverImpl::merge(std::vector<Reading> readings, bool plain) {
    for (Reading& reading : readings) {
        d_merger.add(std::move(reading), plain);
    }
}

} // namespace

std::unique_ptr<Receiver> Receiver::make(const ReceiverSettings& settings) {
    PulseCanceller::Settings link;
    link.fft_len = fft_len;
    return make(settings, PulseCanceller::make(link));
}

std::unique_ptr<Receiver> Receiver::make(const ReceiverSettings& settings,
                                         std::unique_ptr<PulseCanceller> canceller) {
    return std::make_unique<ReceiverImpl>(settings, std::move(canceller));
}

} // namespace gr::coexist::wifi
