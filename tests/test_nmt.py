import math
import random
import subprocess
import sys

import pytest
import sentencepiece
import torch
from problems import DEMO
from torch.utils.data import DataLoader

import galign
from galign.nmt import AlignmentCollator, Side, guided_alignment_loss

PAIRS = list(galign.read(*DEMO))
PLAIN = AlignmentCollator(Side(), Side())


@pytest.fixture(scope="module")
def model():
    return galign.fit(PAIRS, device="cpu", threads=2)


@pytest.fixture(scope="module")
def spm(tmp_path_factory):
    path = tmp_path_factory.mktemp("nmt") / "both.spm"
    with open(path, "wb") as file:
        sentencepiece.SentencePieceTrainer.train(
            input=list(map(str, DEMO)), model_writer=file, vocab_size=70, minloglevel=2
        )
    return sentencepiece.SentencePieceProcessor(model_file=str(path))


@pytest.fixture
def fast():
    tokenizers, transformers = pytest.importorskip("tokenizers"), pytest.importorskip("transformers")
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "rain", "##bow", "cat", "."]
    tokenizer = tokenizers.Tokenizer(
        tokenizers.models.WordPiece({p: k for k, p in enumerate(pieces)}, unk_token="[UNK]")
    )
    tokenizer.pre_tokenizer = tokenizers.pre_tokenizers.BertPreTokenizer()
    tokenizer.post_processor = tokenizers.processors.BertProcessing(("[SEP]", 3), ("[CLS]", 2))
    return transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer, pad_token="[PAD]", unk_token="[UNK]")


def cells(guide):
    """{(b, t, s): weight}"""
    return {tuple(cell): guide.weights[tuple(cell)].item() for cell in guide.weights.nonzero().tolist()}


@pytest.mark.parametrize(
    "links",
    [
        "0-0 1-0 2-1\n",
        [(2, 1), (0, 0), (1, 0), (0, 0)],
        torch.tensor([[0, 0], [1, 0], [2, 1]]),
        galign.Alignment([(0, 0), (1, 0), (2, 1)], [0.5, 0.9, 0.6]),
    ],
)
def test_a_target_token_shares_its_weight_among_its_links(links):
    guide = PLAIN([("a b  c \n", ["x", "y y", ""], links)])
    assert guide.weights.tolist() == [[[0.5, 0.5, 0], [0, 0, 1], [0, 0, 0]]]


def test_soft_weights_keep_a_doubtful_step_light():
    alignment = galign.Alignment([(0, 0), (1, 0), (1, 1)], [0.9, 0.3, 0.2])
    guide = AlignmentCollator(Side(), Side(), soft=True)([("a b", "x y", alignment)])
    torch.testing.assert_close(guide.weights, torch.tensor([[[0.75, 0.25], [0, 0.2]]]))


def test_special_tokens_and_left_padding_move_the_links():
    collate = AlignmentCollator(Side(bos=1, eos=1, left_pad=True), Side(bos=1, eos=1), eos_link=True)
    guide = collate([("a b c", "x", "2-0"), ("a", "x y", "0-1")])
    assert cells(guide) == {(0, 1, 3): 1, (0, 2, 4): 1, (1, 2, 3): 1, (1, 3, 4): 1}
    source, target = torch.tensor([[1, 1, 1, 1, 1], [0, 0, 1, 1, 1]]), torch.tensor([[1, 1, 1, 0], [1, 1, 1, 1]])
    assert torch.equal(guide.mask, (target[:, :, None] * source[:, None, :]).bool())


def test_truncation_drops_links_and_keeps_eos():
    side = Side(eos=1, max_length=3)
    guide = AlignmentCollator(side, side, eos_link=True)([("a b c d", "w x y z", "0-0 2-0 3-1 1-2")])
    assert guide.weights.tolist() == [[[1, 0, 0], [0, 0, 0], [0, 0, 1]]]


@pytest.mark.parametrize("padding_side", ["left", "right"])
def test_the_guide_fits_a_fast_tokenizers_own_batch(fast, padding_side):
    fast.padding_side = padding_side
    batch = [("rainbow cat.", "cat rainbow cat cat cat", "0-1"), ("cat", "cat", "0-0")]
    side = Side(fast, bos=1, eos=1, left_pad=padding_side == "left", max_length=4, pad_to_multiple=4)
    source_side = Side(fast, bos=1, eos=1, left_pad=padding_side == "left", pad_to_multiple=4)
    guide = AlignmentCollator(source_side, side)(batch)
    options = {"padding": True, "pad_to_multiple_of": 4, "return_tensors": "pt"}
    source = fast([example[0] for example in batch], **options)
    target = fast([example[1] for example in batch], truncation=True, max_length=4, **options)
    assert torch.equal(guide.mask, (target["attention_mask"][:, :, None] * source["attention_mask"][:, None]).bool())
    named = {(b, source.tokens(b)[s], target.tokens(b)[t]): weight for (b, t, s), weight in cells(guide).items()}
    assert named == {(0, "rain", "rain"): 0.5, (0, "##bow", "rain"): 0.5, (1, "cat", "cat"): 1}


def test_word_links_reach_every_sentencepiece_piece(spm):
    sizes = [len(spm.encode(word)) for word in ("the", "bicycle", "Fahrrad", "das")]
    collate = AlignmentCollator(Side(spm), Side(spm))
    expected = torch.zeros(sizes[2] + sizes[3], sizes[0] + sizes[1])
    expected[: sizes[2], sizes[0] :] = 1 / sizes[1]
    assert sizes[1] > 1
    for source in "the bicycle", ["the", "bicycle"]:
        torch.testing.assert_close(collate([(source, "Fahrrad das", "1-0")]).weights[0], expected)


def test_links_over_tokens_are_taken_as_they_are(fast):
    collate = AlignmentCollator(Side(fast), Side(fast), links_over="tokens")
    assert cells(collate([("rainbow", "cat.", "1-1")])) == {(0, 1, 1): 1}


def test_a_model_gives_its_own_links(model):
    for soft, threshold in (False, None), (True, 0.05):
        given = [(*pair, links) for pair, links in zip(PAIRS, model.align(PAIRS, threshold=threshold), strict=True)]
        guide = AlignmentCollator(Side(), Side(), model=model, soft=soft)(PAIRS)
        assert guide.weights.any()
        assert torch.equal(guide.weights, AlignmentCollator(Side(), Side(), soft=soft)(given).weights)


@pytest.mark.parametrize("batch", [[("a", "x", "")], [("", "", [])], [("", "x", ""), ("a", "", "")]])
def test_a_batch_without_links_costs_nothing(batch, spm):
    guide = AlignmentCollator(Side(spm), Side())(batch)
    attention = torch.rand(guide.weights.shape, requires_grad=True)
    loss = guided_alignment_loss(attention, guide)
    loss.backward()
    assert loss == 0 and not attention.grad.any()
    assert guide.fairseq() == {} and guide.opennmt().shape == (0, 3)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: PLAIN([("a", "x", ""), ("a b", "x", "0-1")]), "Row 1 .* 0-1 but 2 source and 1 target words"),
        (lambda: PLAIN([("a", "x", [(-1, 0)])]), "0-based"),
        (lambda: PLAIN([("a", "x", "0?0")]), "Give a line"),
        (lambda: PLAIN([("a", "x", [(0.5, 0)])]), "Give a line"),
        (lambda: PLAIN([("a", "x")]), "has a model"),
        (lambda: PLAIN([]), "empty"),
        (lambda: AlignmentCollator(None, None), "Give a Side"),
        (lambda: AlignmentCollator(Side(), Side(eos=1), eos_link=True), "both sides"),
        (lambda: AlignmentCollator(Side(), Side(), threshold=0.3), "no effect"),
        (lambda: AlignmentCollator(Side(), Side(), links_over="pieces"), "words and tokens"),
        (lambda: Side(bos=1, eos=1, max_length=2), "3 or more"),
        (lambda: guided_alignment_loss(torch.ones(1, 2, 2), PLAIN([("a", "x", "")])), "bos, eos"),
        (lambda: guided_alignment_loss(torch.ones(1, 4, 1, 1), PLAIN([("a", "x", "")])), "one head"),
        (lambda: guided_alignment_loss(None, PLAIN([("a", "x", "")])), "output_attentions=True"),
        (lambda: guided_alignment_loss(torch.tensor([[[1, 0.0]]]).log(), PLAIN([("a b", "x", "0-0")])), r"\.exp\(\)"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(galign.GalignError, match=message):
        call()


def problem(source, target, **options):
    """Lengths without EOS, links, their guide and some attention. One pair has no link."""
    draw, lengths = random.Random(0), [(7, 3), (5, 9), (4, 4), (1, 1)]
    links = [sorted({(draw.randrange(I), draw.randrange(J)) for _ in range(J + 1)}) for I, J in lengths]
    links[2] = []
    batch = [(["a"] * I, ["x"] * J, line) for (I, J), line in zip(lengths, links, strict=True)]
    guide = AlignmentCollator(source, target, **options)(batch)
    scores = torch.randn(guide.weights.shape, generator=torch.Generator().manual_seed(0))
    return lengths, links, guide, (4 * scores).softmax(-1)


def share(line, j):
    return 1 / sum(j == other for _, other in line)


# The references below add in float64 and galign in float32, hence rel=1e-5.
@pytest.mark.parametrize("left_target", [False, True])
def test_fairseq_form_and_loss(left_target):
    lengths, links, guide, attention = problem(Side(eos=1, left_pad=True), Side(eos=1, left_pad=left_target))
    _, T, S = attention.shape
    expected = {
        (i + S - I - 1, b * T + j + (T - J - 1) * left_target): share(line, j)
        for b, ((I, J), line) in enumerate(zip(lengths, links, strict=True))
        for i, j in line
    }
    form = guide.fairseq()
    assert form["alignments"].dtype == torch.long
    found = dict(zip(map(tuple, form["alignments"].tolist()), form["align_weights"].tolist(), strict=True))
    assert found == pytest.approx(expected)
    loss = -sum(weight * math.log(attention.view(-1, S)[step, s]) for (s, step), weight in expected.items())
    assert guided_alignment_loss(attention, guide, reduction="sum").item() == pytest.approx(loss, rel=1e-5)


def test_opennmt_form_and_loss():
    _, links, guide, attention = problem(Side(), Side(eos=1))
    B, T, S = attention.shape
    attention[0, links[0][0][1], links[0][0][0]] = 0  # meets the floor
    form = guide.opennmt()
    assert form.tolist() == sorted([b, j + 1, i] for b, line in enumerate(links) for i, j in line)
    dense = torch.zeros(B, T + 1, S, dtype=torch.float64)
    dense[form.unbind(1)] = 1
    dense = (dense / dense.sum(-1, keepdim=True)).nan_to_num()[:, 1:]
    loss = -(dense * attention.double().clamp(min=1e-18).log()).sum().item()
    assert guided_alignment_loss(attention, guide, reduction="sum").item() == pytest.approx(loss, rel=1e-5)


def test_marian_loss():
    lengths, links, guide, attention = problem(Side(eos=1), Side(eos=1), eos_link=True)
    links = [[*line, ends] for line, ends in zip(links, lengths, strict=True)]
    loss = -sum(
        share(line, j) * math.log(attention[b, j, i].item() + 1e-6) for b, line in enumerate(links) for i, j in line
    )
    assert guided_alignment_loss(attention, guide, reduction="sum", epsilon=1e-6).item() == pytest.approx(
        loss, rel=1e-5
    )


@pytest.mark.parametrize("dtype", [torch.float32, torch.float16, torch.bfloat16])
def test_the_mean_is_over_linked_steps_and_ignores_the_rest(dtype):
    guide = PLAIN([("a b", "x y z", "0-0 1-2")])
    attention = torch.tensor([[[0.5, 0.5], [math.nan, math.nan], [1, 0]]], dtype=dtype, requires_grad=True)
    steps = torch.tensor([[math.log(2), 0, math.log(1e18)]])
    torch.testing.assert_close(guided_alignment_loss(attention, guide, reduction="none"), steps)
    loss = guided_alignment_loss(attention, guide)
    loss.backward()
    torch.testing.assert_close(loss, steps.sum() / 2)
    assert attention.grad.tolist() == [[[-1, 0], [0, 0], [0, 0]]]


@pytest.mark.filterwarnings("error")
def test_values_are_checked_only_where_a_step_has_links():
    guide = PLAIN([("a b", "x y", "0-0"), ("a", "x", "0-0")])
    attention = torch.tensor([[[0.5, 0.25], [-1, 7]], [[0.5, -9], [9, 9]]])
    assert guided_alignment_loss(attention, guide).item() == pytest.approx(math.log(2))
    assert guided_alignment_loss(4 * attention, guide, check=False).item() == pytest.approx(-math.log(2))


@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_a_guide_works_on_a_gpu():
    _, _, guide, attention = problem(Side(), Side())
    moved = guide.to("cuda")
    assert torch.equal(moved.opennmt().cpu(), guide.opennmt())
    assert torch.equal(moved.fairseq()["alignments"].cpu(), guide.fairseq()["alignments"])
    for given in guide, moved:
        loss = guided_alignment_loss(attention.cuda(), given)
        torch.testing.assert_close(loss.cpu(), guided_alignment_loss(attention, guide))


def test_a_guide_follows_the_attention_to_its_device():
    _, _, guide, attention = problem(Side(), Side())
    assert all(tensor.is_meta for tensor in guide.to("meta"))
    assert guided_alignment_loss(attention.to("meta"), guide).is_meta


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_give_the_same_batches(method, model, spm, fast):
    if method not in torch.multiprocessing.get_all_start_methods():
        pytest.skip(f"no {method} on this system")
    collate = AlignmentCollator(Side(spm, eos=1), Side(fast, eos=1), model=model, soft=True)
    expected = list(DataLoader(PAIRS, 20, collate_fn=collate))  # starts the model's threads before the fork
    loader = DataLoader(PAIRS, 20, collate_fn=collate, num_workers=1, multiprocessing_context=method, timeout=300)
    torch.testing.assert_close([tuple(guide) for guide in loader], [tuple(guide) for guide in expected], rtol=0, atol=0)


@pytest.mark.slow
def test_the_example_runs(write):
    gold = write("gold", "0-0 1-1 2-2 3-3 4-3 5-4 6-5\n")
    command = [sys.executable, DEMO[0].with_name("guided_alignment.py"), *DEMO, gold, "--steps", "60"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stderr
    without, guided = (float(line.rpartition(": ")[2]) for line in run.stdout.splitlines())
    assert guided < without


def test_a_tokenizing_models_links_stay_fine(spm):
    raw = [(e.replace(" .", "."), f.replace(" .", ".")) for e, f in PAIRS]
    model = galign.fit(raw, tokenize=True, device="cpu", threads=2)
    pieces = list(model.align(raw, source_spm=spm, target_spm=spm))
    expected = {(b, j, i) for b, each in enumerate(pieces) for i, j in each.links}
    collate = AlignmentCollator(Side(spm), Side(spm), model=model)
    for batch in raw, [(e.split(), f.split()) for e, f in raw], [(["", *e.split()], "\ufeff" + f) for e, f in raw]:
        assert set(cells(collate(batch))) == expected
    for given in pieces, model.align(raw, write_tokens=True):
        batch = [(*pair, each) for pair, each in zip(raw, given, strict=True)]
        assert set(cells(AlignmentCollator(Side(spm), Side(spm))(batch))) == expected


def test_an_alignment_of_a_token_list_keeps_its_indices(model):
    pair = ["", "a  b", *PAIRS[0][0].split()], PAIRS[0][1].split()
    [alignment] = model.align([pair])
    assert set(cells(PLAIN([(*pair, alignment)]))) == {(0, j, i) for i, j in alignment.links} != set()


@pytest.mark.parametrize("source", ["the", "the dog", "the cat sleeps", ""])
def test_an_alignment_of_other_text_is_refused(model, source):
    [alignment] = model.align([("the cat", "die Katze")])
    with pytest.raises(galign.GalignError, match=r"Row 0 .* Alignment is of 'the cat'"):
        PLAIN([(source, "die Katze", alignment)])
