"""Train a small Transformer with and without guided alignment, and print the AER of its attention."""

import argparse
import itertools
from collections import Counter

import torch
from torch import Tensor, nn
from torch.utils.data import DataLoader, RandomSampler

import galign
from galign.links.evaluate import score_links
from galign.links.gold import read_gold
from galign.nmt import AlignmentCollator, Guide, Side, guided_alignment_loss

Pair = tuple[list[str], list[str]]
PAD, BOS, EOS, UNKNOWN = range(4)
VOCABULARY, WIDTH, BATCH, LONGEST = 3000, 64, 32, 20


class Batcher:
    """The usual collate function, plus a guide whose two Sides describe its tensors: the words, then EOS."""

    def __init__(self, pairs: list[Pair]) -> None:
        counts = [Counter(word for pair in pairs for word in pair[side]) for side in (0, 1)]
        self.ids = [{word: k for k, (word, _) in enumerate(side.most_common(VOCABULARY - 4), 4)} for side in counts]
        self.guide = AlignmentCollator(Side(eos=1), Side(eos=1), model=galign.fit(pairs, device="cpu"))

    def pad(self, pairs: list[Pair], side: int) -> Tensor:
        rows = [torch.tensor([self.ids[side].get(word, UNKNOWN) for word in pair[side]] + [EOS]) for pair in pairs]
        return nn.utils.rnn.pad_sequence(rows, batch_first=True, padding_value=PAD)

    def __call__(self, pairs: list[Pair]) -> tuple[Tensor, Tensor, Guide]:
        return self.pad(pairs, 0), self.pad(pairs, 1), self.guide(pairs)


class Translator(nn.Module):
    """nn.Transformer hides its attention weights, so one more cross-attention follows it."""

    def __init__(self) -> None:
        super().__init__()
        self.source, self.target, self.position = (nn.Embedding(size, WIDTH) for size in (VOCABULARY, VOCABULARY, 1024))
        self.body = nn.Transformer(WIDTH, 4, 2, 1, 2 * WIDTH, dropout=0.0, batch_first=True)
        self.attend = nn.MultiheadAttention(WIDTH, 1, batch_first=True)
        self.predict = nn.Linear(WIDTH, VOCABULARY)

    def forward(self, source: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """Logits [B, T, V] and attention [B, T, S]. Step t predicts label t from those before it."""
        previous, padding = nn.functional.pad(labels[:, :-1], (1, 0), value=BOS), source == PAD
        S, T, position = source.shape[1], labels.shape[1], self.position.weight
        memory = self.body.encoder(self.source(source) + position[:S], src_key_padding_mask=padding)
        future = nn.Transformer.generate_square_subsequent_mask(T)
        state = self.body.decoder(self.target(previous) + position[:T], memory, future, memory_key_padding_mask=padding)
        context, attention = self.attend(state, memory, memory, key_padding_mask=padding)
        return self.predict(state + context), attention


def train(pairs: list[Pair], batcher: Batcher, steps: int, weight: float) -> Translator:
    torch.manual_seed(0)  # both runs get the same initial weights and the same batches
    translator = Translator()
    optimizer = torch.optim.Adam(translator.parameters(), 5e-3, fused=True)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, lambda step: min((step + 1) / 50, 1 - step / steps))
    sampler = RandomSampler(pairs, num_samples=steps * BATCH)
    loader: DataLoader = DataLoader(pairs, BATCH, sampler=sampler, collate_fn=batcher)  # type: ignore[arg-type]
    for source, labels, guide in loader:
        logits, attention = translator(source, labels)
        loss = nn.functional.cross_entropy(logits.flatten(0, 1), labels.flatten(), ignore_index=PAD)
        optimizer.zero_grad()
        (loss + weight * guided_alignment_loss(attention, guide)).backward()
        optimizer.step()
        schedule.step()
    return translator


@torch.no_grad()
def attention_links(translator: Translator, batcher: Batcher, pair: Pair) -> list[tuple[int, int]]:
    """Each target word is linked to the source word that it attends to most."""
    _, attention = translator(batcher.pad([pair], 0), batcher.pad([pair], 1))
    return [(i, j) for j, i in enumerate(attention[0, :-1, :-1].argmax(-1).tolist())] if pair[0] else []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", metavar="SRC")
    parser.add_argument("target", metavar="TGT")
    parser.add_argument("gold", metavar="GOLD", help="links of the first pairs, which are scored and not trained on")
    parser.add_argument("--steps", type=int, default=2500)
    args = parser.parse_args()

    gold = read_gold(args.gold)
    pairs = ((source.split(), target.split()) for source, target in galign.read(args.source, args.target))
    test = list(itertools.islice(pairs, gold.lines))
    training = [pair for pair in pairs if all(0 < len(side) <= LONGEST for side in pair)]
    batcher = Batcher(training)
    for name, weight in ("without", 0.0), ("with", 1.0):
        translator = train(training, batcher, args.steps, weight)
        score = score_links(gold, (attention_links(translator, batcher, pair) for pair in test))
        print(f"AER {name} guided alignment: {score.aer:.1f}", flush=True)


if __name__ == "__main__":
    main()
