"""Fine-tune a MarianMT model of Hugging Face with guided alignment, so that one of its heads gives word links."""

import argparse

import torch
from torch.utils.data import DataLoader, RandomSampler
from transformers import BatchEncoding, MarianMTModel, MarianTokenizer

import galign
from galign.nmt import AlignmentCollator, Guide, Side, cross_attention, guided_alignment_loss

Pair = tuple[str, str]
LONGEST = 128  # tokens
IGNORED = -100  # the label that transformers leaves out of its loss


class Batcher:
    """The tokenizer's own batch, and a guide of the same shape."""

    def __init__(self, tokenizer: MarianTokenizer, aligner: galign.Model, prefix: str) -> None:
        side = Side.of(tokenizer, max_length=LONGEST)
        self.tokenizer, self.prefix, self.guide = tokenizer, prefix, AlignmentCollator(side, side, model=aligner)

    def __call__(self, pairs: list[Pair]) -> tuple[BatchEncoding, Guide]:
        pairs = [(self.prefix + source, target) for source, target in pairs]
        sources, targets = map(list, zip(*pairs, strict=True))
        batch = self.tokenizer(
            sources, text_target=targets, padding=True, truncation=True, max_length=LONGEST, return_tensors="pt"
        )
        batch["labels"][batch["labels"] == self.tokenizer.pad_token_id] = IGNORED
        return batch, self.guide(pairs)


@torch.no_grad()
def report(when: str, model: MarianMTModel, loader: DataLoader) -> None:
    """The translation loss of a label, and the share of a linked label's attention that falls on its links."""
    model.eval()
    loss = labels = on_links = linked = 0.0
    for batch, guide in loader:
        outputs = model(**batch.to(model.device), output_attentions=True)
        links, count = guide.weights.to(model.device) > 0, (batch["labels"] != IGNORED).sum().item()
        loss, labels = loss + outputs.loss.item() * count, labels + count
        on_links, linked = on_links + cross_attention(outputs)[links].sum().item(), linked + links.any(-1).sum().item()
    print(f"{when}: translation loss {loss / labels:.2f}, attention on links {on_links / max(linked, 1):.1%}")


def train(model: MarianMTModel, loader: DataLoader, rate: float, weight: float) -> None:
    model.train()
    optimizer = torch.optim.AdamW(model.parameters(), rate)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, len(loader))
    for batch, guide in loader:
        outputs = model(**batch.to(model.device), output_attentions=True)
        optimizer.zero_grad()
        (outputs.loss + weight * guided_alignment_loss(cross_attention(outputs), guide)).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimizer.step()
        schedule.step()


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", metavar="MODEL", help="a folder, or a hub name such as Helsinki-NLP/opus-mt-en-de")
    parser.add_argument("source", metavar="SRC", help="raw text, a sentence a line")
    parser.add_argument("target", metavar="TGT")
    parser.add_argument("--save", metavar="FOLDER", required=True, help="for the tuned model and its tokenizer")
    parser.add_argument("--language", help="the target's code, such as deu, for a model with several targets")
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--batch-size", type=int, default=16)
    parser.add_argument("--learning-rate", type=float, default=5e-5)
    parser.add_argument("--weight", type=float, default=0.1, help="of the guided loss; 0 is plain fine-tuning")
    args = parser.parse_args(argv)

    tokenizer = MarianTokenizer.from_pretrained(args.model)
    prefix, codes = f">>{args.language}<< " if args.language else "", tokenizer.supported_language_codes
    if (prefix or codes) and prefix.strip() not in codes:
        parser.error(f"--language must name one of this model's codes: {' '.join(codes) or 'it has none'}")
    pairs = [pair for pair in galign.read(args.source, args.target) if all(map(str.strip, pair))]
    if not (held_out := min(len(pairs) // 10, 500)):
        parser.error("the corpus needs at least 10 pairs")

    torch.manual_seed(0)
    # Only eager attention returns its weights, and it returns them after dropout.
    model = MarianMTModel.from_pretrained(args.model, attn_implementation="eager", attention_dropout=0.0)
    model.to("cuda" if torch.cuda.is_available() else "cpu")
    batcher = Batcher(tokenizer, galign.fit(pairs, tokenize=True, device="cpu"), prefix)
    test, training = DataLoader(pairs[:held_out], args.batch_size, collate_fn=batcher), pairs[held_out:]
    sampler = RandomSampler(training, num_samples=args.steps * args.batch_size)
    loader = DataLoader(training, args.batch_size, sampler=sampler, collate_fn=batcher)

    report("before", model, test)
    train(model, loader, args.learning_rate, args.weight)
    report("after", model, test)
    model.save_pretrained(args.save)
    tokenizer.save_pretrained(args.save)


if __name__ == "__main__":
    main()
