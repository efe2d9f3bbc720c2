"""Marian's and M2M100's own tokenizers and models, tiny and built here."""

import functools
import json
import re
import runpy
import warnings

import pytest
import sentencepiece
import torch
from problems import DEMO

import galign
from galign.nmt import AlignmentCollator, Side, cross_attention, guided_alignment_loss

transformers = pytest.importorskip("transformers")
pytestmark = pytest.mark.filterwarnings("ignore:Recommended")

PAIRS = list(galign.read(*DEMO))
AWKWARD = [
    ("the  cat\u00a0sleeps. ", " die Katze schläft\n"),
    ("the <unk> cat</s>sleeps", "<unk><unk> Katze"),
    ("ﬁ 猫 ½ cat", "猫猫 Ka\u0308tze …"),
    (">>de<<the cat >>fr<<", "a >> b << c"),
    (">>de<<", ""),
    ("__de__ the cat", "die __en__"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A model for each side, which split a sentence differently, and one vocabulary."""
    folder, pieces = tmp_path_factory.mktemp("marian"), ["</s>", "<unk>", "<s>", ">>de<<", ">>fr<<"]
    for text, name, size in zip(DEMO, ("source.spm", "target.spm"), (70, 80), strict=True):
        with open(folder / name, "wb") as file:
            sentencepiece.SentencePieceTrainer.train(input=text, model_writer=file, vocab_size=size, minloglevel=2)
        pieces += sentencepiece.SentencePieceProcessor(model_file=str(folder / name)).id_to_piece(list(range(size)))
    (folder / "vocab.json").write_text(json.dumps({p: k for k, p in enumerate(dict.fromkeys([*pieces, "<pad>"]))}))
    return folder


@pytest.fixture(scope="module")
def marian(folder):
    return transformers.MarianTokenizer(*(str(folder / name) for name in ("source.spm", "target.spm", "vocab.json")))


@pytest.fixture(scope="module")
def m2m100(folder):
    paths = str(folder / "vocab.json"), str(folder / "target.spm")
    return transformers.M2M100Tokenizer(*paths, src_lang="en", tgt_lang="de")


@pytest.fixture(scope="module")
def pretrained(folder, marian):
    """A folder as the hub's are, with attention dropout."""
    sizes = {"layers": 1, "attention_heads": 2, "ffn_dim": 32}
    config = transformers.MarianConfig(
        vocab_size=len(marian),
        d_model=32,
        pad_token_id=marian.pad_token_id,
        decoder_start_token_id=marian.pad_token_id,
        attention_dropout=0.1,
        scale_embedding=True,
        init_std=0.1,
        **{f"{part}_{name}": size for part in ("encoder", "decoder") for name, size in sizes.items()},
    )
    torch.manual_seed(0)
    transformers.MarianMTModel(config).save_pretrained(folder / "model")
    marian.save_pretrained(folder / "model")
    return str(folder / "model")


def encoded(tokenizer, pairs, **options):
    sources, targets = ([pair[side] for pair in pairs] for side in (0, 1))
    return tokenizer(sources, text_target=targets, padding=True, return_tensors="pt", **options)


def linked_text(tokenizer, pair, guide):
    """The source pieces and the target pieces that have a link, as the model gets them."""
    batch, weights = encoded(tokenizer, [pair]), guide.weights[0]
    ids = batch["input_ids"][0][weights.any(0)], batch["labels"][0][weights.any(1)]
    return ["".join(tokenizer.convert_ids_to_tokens(side.tolist())) for side in ids]


@pytest.mark.parametrize("name, bos", [("marian", 0), ("m2m100", 1)])
@pytest.mark.parametrize("longest", [None, 9])
def test_the_guide_fits_the_tokenizers_own_batch(request, name, bos, longest):
    tokenizer, pairs = request.getfixturevalue(name), [*PAIRS, *AWKWARD]
    side = Side.of(tokenizer, max_length=longest)
    assert side == Side(tokenizer, bos=bos, eos=1, max_length=longest)
    guide = AlignmentCollator(side, side)([(*pair, "") for pair in pairs])
    batch = encoded(tokenizer, pairs, truncation=bool(longest), max_length=longest)
    labels = batch["labels"] != tokenizer.pad_token_id
    assert torch.equal(guide.mask, labels[:, :, None] & batch["attention_mask"][:, None].bool())


@pytest.mark.parametrize(
    "name, source, link, expected",
    [
        ("marian", "the old cat sleeps", "2-1", "▁cat"),
        ("marian", ">>de<< the old cat sleeps", "3-1", "▁cat"),
        ("marian", ">>de<< the old cat sleeps", "0-1", ">>de<<"),
        ("marian", "the <unk> </s> cat sleeps", "3-1", "▁cat"),
        ("m2m100", "the old hand sleeps", "2-1", "▁hand"),
        ("m2m100", "__de__ the old hand sleeps", "3-1", "▁hand"),
    ],
)
def test_a_word_link_reaches_the_pieces_of_its_words(request, name, source, link, expected):
    tokenizer, pair = request.getfixturevalue(name), (source, "die Katze schläft")
    collate = AlignmentCollator(Side.of(tokenizer), Side.of(tokenizer))
    for given in pair, [side.split() for side in pair]:
        assert linked_text(tokenizer, pair, collate([(*given, link)])) == [expected, "▁Katze"]


@pytest.mark.parametrize("tokenize", [False, True])
def test_a_language_code_moves_a_models_links_by_one_and_gets_none(marian, tokenize):
    model = galign.fit(PAIRS, tokenize=tokenize, device="cpu", threads=1)
    collate = AlignmentCollator(Side.of(marian), Side.of(marian), model=model, soft=True)
    plain, coded = (collate([(prefix + e, f) for e, f in PAIRS]).weights for prefix in ("", ">>de<< "))
    assert plain.any()
    torch.testing.assert_close(coded, torch.nn.functional.pad(plain, (1, 0)))  # sums are rounded in another order


def test_a_tokenizer_whose_pieces_cannot_be_placed_is_refused(marian, monkeypatch):
    monkeypatch.setattr(marian, "_tokenize", list)
    with pytest.raises(galign.GalignError, match="makes 7 tokens of 'the cat'"):
        AlignmentCollator(Side(marian), Side())([("the cat", "x", "")])
    with pytest.raises(galign.GalignError, match="Count them yourself"):
        Side.of(marian.spm_source)


def test_missing_and_dropped_attention_are_explained(pretrained, marian):
    batch = encoded(marian, PAIRS)
    guide = AlignmentCollator(Side.of(marian), Side.of(marian))([(*pair, "0-0") for pair in PAIRS])

    def outputs(implementation, **options):
        model = transformers.MarianMTModel.from_pretrained(pretrained, attn_implementation=implementation, **options)
        return model.train()(**batch, output_attentions=True)

    fused = outputs("sdpa")
    if int(transformers.__version__.split(".")[0]) >= 5:  # earlier ones fall back to eager attention
        for call in lambda: cross_attention(fused), lambda: guided_alignment_loss(fused.cross_attentions, guide):
            with pytest.raises(galign.GalignError, match='attn_implementation="eager"'):
                call()
    with pytest.warns(galign.GalignWarning, match="attention_dropout=0.0"):
        guided_alignment_loss(cross_attention(outputs("eager")), guide)

    sound = outputs("eager", attention_dropout=0.0)
    with warnings.catch_warnings(action="error"):
        for head in 1, None:
            guided_alignment_loss(cross_attention(sound, head=head).bfloat16(), guide)
    assert torch.equal(cross_attention(sound, 0, 1), sound.cross_attentions[0][:, 1])
    with pytest.raises(galign.GalignError, match="head cannot be 2"):
        cross_attention(sound, head=2)
    with pytest.raises(galign.GalignError, match=r"cross_attention\(outputs\)"):
        guided_alignment_loss(sound.cross_attentions, guide)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:Some steps")
def test_the_example_moves_attention_towards_the_links(pretrained, tmp_path, capsys, request):
    main = runpy.run_path(str(DEMO[0].with_name("finetune_marian.py")))["main"]
    request.addfinalizer(functools.partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(1)  # threads only slow so small a model down
    options = ["--save", str(tmp_path), "--language", "de", "--steps", "40", "--learning-rate", "0.02"]
    shares = []
    for weight in "01":
        main([pretrained, *map(str, DEMO), *options, "--weight", weight])
        shares.append([float(share) for share in re.findall(r"on links (.*)%", capsys.readouterr().out)])
    (before, plain), (_, guided) = shares
    assert guided > 2 * max(before, plain)
    assert transformers.MarianTokenizer.from_pretrained(tmp_path).supported_language_codes == [">>de<<", ">>fr<<"]
    assert transformers.MarianMTModel.from_pretrained(tmp_path).config.d_model == 32
