"""Made-up messages with known terms."""

import random

GERMAN = {
    "working tree": "Arbeitsverzeichnis",
    "point of view": "Standpunkt",
    "email address": "E-Mail-Adresse",
    "remote branch": "Fernzweig",
    "IP range": "IP-Bereich",
    "printer": "Drucker",
    "window": "Fenster",
    "tree": "Baum",
    "password": "Kennwort",
    "folder": "Ordner",
    "picture": "Bild",
    "table": "Tabelle",
    "key": "Schlüssel",
    "user": "Benutzer",
}
GERMAN_FRAMES = [
    ("Open the {0} in the {1}.", "Öffne das {0} in dem {1}."),
    ("The {0} is in a {1}.", "Das {0} ist in einem {1}."),
    ("Copy a {0} with the {1} (%s).", "Kopiere ein {0} mit dem {1} (%s)."),
    ("{0}: a <b>{1}</b> is missing", "{0}: ein <b>{1}</b> fehlt"),
    ('Save the "{0}" for a {1} and a {2}!', "Speichere das „{0}“ für ein {1} und ein {2}!"),
    ("A {0} with the {1} and 42 {{0}}", "Ein {0} mit dem {1} und 42 {{0}}"),
    ("Is the {0} for the {1} in the {2}?", "Ist das {0} für das {1} in dem {2}?"),
]
CHINESE = {
    "working tree": "工作区",
    "file": "文件",
    "document": "文档",
    "software": "软件",
    "database": "数据库",
    "server": "服务器",
    "printer": "打印机",
    "window": "窗口",
    "password": "密码",
    "directory": "目录",
    "user": "用户",
    "table": "表",
}
CHINESE_FRAMES = [
    ("Delete the {0} of the {1}.", "删除{1}的{0}。"),
    ("The {0} is in a {1}.", "{0}在{1}中。"),
    ("Copy a {0} and the {1}.", "复制{0}和{1}。"),
    ("{0}: a {1} is missing", "{0}：缺少{1}"),
    ("Save the {0} of a {1} and a {2}!", "保存{1}的{0}和{2}！"),
    ("Is the {0} in the {1}?", "{0}在{1}中吗？"),
]


def messages(terms, frames, lines=600):
    rng, pairs = random.Random(0), []
    for _ in range(lines):
        frame, chosen = rng.choice(frames), rng.sample(sorted(terms), 3)
        source = frame[0].format(*chosen)
        pairs.append((source[0].upper() + source[1:], frame[1].format(*map(terms.get, chosen))))
    return pairs
