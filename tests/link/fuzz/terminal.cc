// A whole terminal, from samples to packets. The input chooses an allocation, and how its frames
// are damaged. Nothing false may come out, and a sound frame afterwards must be delivered whole.

#include "trials.h"

#include "blocks/link/arithmetic.h"
#include "kernels/link/format/packets.h"
#include "kernels/link/receive/frame_decoder.h"
#include "kernels/link/sync/frame_finder.h"
#include "kernels/link/transmit/transmitter.h"
#include "kernels/modem/carrier_map.h"

#include <algorithm>
#include <map>
#include <random>
#include <set>
#include <utility>

namespace thpofdma::kernels::fuzz
{
namespace
{

// The channel is a cable from each transmit antenna r to antenna r of user 0, who is on trial.
using antennas = std::vector<std::vector<sample>>;

constexpr float beam_gain = 0.01F;
constexpr float noise_amplitude = 1e-5F;

const fourier& transform_of(const frame_format& format)
{
    static std::map<std::size_t, fourier> plans;
    fourier& plan = plans[format.fft_len];
    return plan.run ? plan : plan = gr::thpofdma::make_fourier(format.fft_len);
}

// Each of user 0's slots has a cable. If the plan folds, all earlier slots leak into that cable.
void wire_subcarrier(link_plan& made, std::size_t n, bool folds)
{
    plan& p = made.data;
    const std::size_t slots = p.n_slots;
    for (std::size_t s = 0, cable = 0; s < slots; ++s) {
        const std::int32_t* owner = &p.owner[n * slots];
        const std::size_t row = (n * p.n_tx + cable) * slots;
        for (std::size_t earlier = 0; folds && owner[s] >= 0 && earlier < s; ++earlier) {
            const sample leak = owner[earlier] >= 0 ? sample(0.5F, -0.25F) : 0;
            p.feedback[(n * slots + s) * slots + earlier] = leak;
            if (owner[s] == 0) {
                p.forward[row + earlier] = beam_gain * leak;
            }
        }
        if (owner[s] == 0) {
            p.forward[row + s] = made.pilots[row + s] = beam_gain;
            ++cable;
        }
    }
}

link_plan choose_plan(const frame_format& f, choices& input)
{
    const std::size_t cells = f.n_subcarriers * f.n_tx;
    const auto zeros = [cells](std::size_t each) { return std::vector<sample>(cells * each); };
    link_plan made{{f.n_subcarriers, f.n_users, f.n_rx, f.n_tx, f.n_tx,
                    std::vector<std::int32_t>(cells, -1), std::vector<std::int32_t>(cells),
                    zeros(f.n_tx), zeros(f.n_tx), zeros(f.n_rx)},
                   header(f),
                   zeros(f.n_tx),
                   0.1F};
    const bool folds = input.below(2) == 1;
    const std::size_t first_size = input.below(5);
    for (std::size_t n = 0, cell = 0; n < f.n_subcarriers; ++n) {
        std::vector<std::size_t> streams(f.n_users);
        for (std::size_t s = 0; s < f.n_tx; ++s, ++cell) {
            if (n % f.resource_block > 0) {
                made.data.owner[cell] = made.data.owner[cell - f.n_tx];
                made.data.qam[cell] = made.data.qam[cell - f.n_tx];
                continue;
            }
            const std::size_t choice = input.below(256);
            const std::size_t owner = cell == 0 ? 0 : choice % (f.n_users + 1);
            if (owner < f.n_users && streams[owner]++ < f.n_rx) {
                const std::size_t size =
                    first_size + (f.version.header->size_by_slot ? choice / 16 : owner);
                made.data.owner[cell] = static_cast<std::int32_t>(owner);
                made.data.qam[cell] = static_cast<std::int32_t>(4U << (2 * (size % 5)));
            }
        }
        wire_subcarrier(made, n, folds);
    }
    made.data.validate();
    const auto rate =
        static_cast<std::uint8_t>(lowest_rate + input.below(highest_rate - lowest_rate + 1));
    made.announcement.describe(made.data, bytes(f.n_users, 90), bytes(f.n_users, rate), f);
    made.announcement.level = 2000;
    return made;
}

class base_station
{
public:
    base_station(const frame_format& format, const link_plan& plan)
        : d_format(format), d_transmitter(format), d_carriers(format.carriers())
    {
        d_transmitter.adopt(plan);
    }

    /// Appends a frame with new packets for user 0, which all end within it.
    void send(antennas& air)
    {
        d_transmitter.begin_frame(++d_frame, [this](std::size_t user, bytes& payload, std::size_t) {
            if (user == 0) {
                fill(payload);
            }
        });
        for (std::size_t i = 0; i + 1 < d_format.frame_symbols(); ++i) {
            modulate(d_transmitter.symbol(i), air);
        }
        pause(air, 1);
    }

    void pause(antennas& air, std::size_t symbols)
    {
        for (std::vector<sample>& samples : air) {
            std::generate_n(std::back_inserter(samples), symbols * d_format.symbol_len,
                            [this] { return noise(); });
        }
    }

    std::set<bytes> sent;

private:
    void fill(bytes& block)
    {
        constexpr std::size_t room = 40; // for a packet with its wrapping
        for (std::size_t count = 0; count < block.size() / room; ++count) {
            bytes packet(room / 2);
            scramble(packet, d_random());
            d_queue.push(packet.data(), packet.size());
            sent.insert(packet);
        }
        d_queue.fill(block);
    }

    // The inverse transform is the forward one, read backwards.
    void modulate(const sample* symbol, antennas& air)
    {
        const frame_format& f = d_format;
        for (std::size_t r = 0; r < f.n_rx; ++r) {
            std::vector<sample> bins(f.fft_len);
            if (r < f.n_tx) {
                d_carriers.to_bins(&symbol[r * f.n_carriers], bins.data());
                const fourier& transform = transform_of(f);
                std::copy(bins.begin(), bins.end(), transform.in);
                transform.run();
                std::copy_n(transform.out, f.fft_len, bins.begin());
            }
            for (std::size_t i = 0; i < f.symbol_len; ++i) {
                air[r].push_back(bins[(f.symbol_len - i) % f.fft_len] + noise());
            }
        }
    }

    sample noise() { return std::polar(noise_amplitude, static_cast<float>(d_random() % 710)); }

    const frame_format& d_format;
    transmitter d_transmitter;
    std::uint32_t d_frame = 0;
    carrier_map d_carriers;
    packet_queue d_queue{0, 1000};
    std::minstd_rand d_random; // NOLINT(bugprone-random-generator-seed): failures must repeat
};

// One stretch is cut out or repeated, or on some antennas silenced, spoilt, scaled or shifted.
void damage(antennas& air, choices& input)
{
    const std::size_t kind = input.below(9);
    const std::size_t first = input.below(air[0].size());
    const std::size_t length = std::min(
        air[0].size() - first - 1, 1 + input.below(256) * (std::size_t{1} << input.below(8)) / 4);
    const std::size_t spared = input.below(2 * air.size());
    const float amount = input.share();
    const float gain = std::exp2(127 * amount * amount * amount);
    for (std::size_t r = 0; r < air.size(); ++r) {
        const auto begin = air[r].begin() + static_cast<std::ptrdiff_t>(first);
        const std::vector<sample> stretch(begin, begin + static_cast<std::ptrdiff_t>(length));
        if (kind == 0) {
            air[r].erase(begin, begin + static_cast<std::ptrdiff_t>(length));
        } else if (kind == 1) {
            air[r].insert(begin, stretch.begin(), stretch.end());
        }
        for (std::size_t i = 0; kind > 1 && r != spared && i < length; ++i) {
            const auto time = static_cast<float>(i);
            const std::array<sample, 7> damaged = {
                0,
                NAN,
                INFINITY,
                stretch[i] * gain,
                stretch[i] * std::polar(1.0F, amount * time), // a carrier offset
                stretch[i] + amount,
                stretch[i] + std::polar(gain / 64, time * time)}; // a burst
            air[r][first + i] = damaged.at(kind - 2);
        }
    }
}

class terminal
{
public:
    explicit terminal(const frame_format& format)
        : d_format(format), d_finder(format, transform_of(format)),
          d_decoder(format, 0, gr::thpofdma::make_viterbi(), make_packet_receiver(0, false)),
          d_symbol(format.n_rx * format.n_carriers)
    {
    }

    /// Returns the packets that end in these samples.
    std::set<bytes> receive(const antennas& air, std::size_t chunk, reach& counts)
    {
        std::vector<const void*> inputs;
        for (const std::vector<sample>& samples : air) {
            inputs.push_back(samples.data());
        }
        const std::size_t size = air[0].size();
        for (std::size_t read = 0; read < size || !d_finder.is_starved();) {
            const auto done =
                d_finder.step(inputs.data(), read, std::min(chunk, size - read), d_symbol.data());
            read += done.read;
            if (done.wrote) {
                decode_symbol(counts);
            } else if (done.frame) {
                check(std::isfinite(done.frame->offset));
                d_decoder.begin_frame();
                ++counts.frames_found;
            }
        }
        return std::exchange(d_delivered, {});
    }

private:
    void decode_symbol(reach& counts)
    {
        const std::uint64_t failed = d_decoder.count().packets.blocks_failed;
        std::size_t count = 1;
        switch (d_decoder.feed(d_symbol.data(), count)) {
        case frame_decoder::event::head:
            check_report();
            ++counts.frames_sounded;
            break;
        case frame_decoder::event::body:
            check_body();
            ++counts.blocks_decoded;
            counts.blocks_failed += d_decoder.count().packets.blocks_failed - failed;
            counts.packets_delivered += d_decoder.packets().size();
            break;
        case frame_decoder::event::unreadable:
            ++counts.frames_unreadable;
            break;
        case frame_decoder::event::none:
            break;
        }
    }

    void check_report() const
    {
        bytes data;
        report parsed;
        write_report(d_decoder.channel_report(), d_format, data);
        check(parse_report(data.data(), data.size(), d_format, parsed));
    }

    void check_body()
    {
        const frame_decoder::statistics& now = d_decoder.count();
        for (const double value : {now.snr, now.carrier_offset, now.clock_offset, now.mse}) {
            check(std::isfinite(value));
        }
        for (const auto& packet : d_decoder.packets()) {
            d_delivered.insert(packet.payload);
        }
    }

    const frame_format& d_format;
    frame_finder d_finder;
    frame_decoder d_decoder;
    std::vector<sample> d_symbol;
    std::set<bytes> d_delivered;
};

} // namespace

void try_terminal(const frame_format& format, choices input)
{
    base_station station(format, choose_plan(format, input));
    terminal user(format);
    const std::size_t chunk = 1 + input.below(4096);

    antennas air(format.n_rx);
    station.pause(air, 2);
    station.send(air);
    station.send(air);
    const std::size_t faults = 1 + input.below(4);
    for (std::size_t count = 0; count < faults; ++count) {
        damage(air, input);
    }
    station.pause(air, format.frame_symbols()); // in which a false frame ends
    const std::set<bytes> delivered = user.receive(air, chunk, reached);
    check(std::includes(station.sent.begin(), station.sent.end(), delivered.begin(),
                        delivered.end()));

    air.assign(format.n_rx, {});
    station.sent.clear();
    station.send(air);
    reach uncounted{};
    check(user.receive(air, chunk, uncounted) == station.sent);
}

} // namespace thpofdma::kernels::fuzz
