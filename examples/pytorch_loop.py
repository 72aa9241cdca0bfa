# %% [markdown]
# # A PyTorch loop
#
# How do you train a network of your own without a subject on both sides? `EventDataset` serves the events,
# and `SubjectKFold` splits them.

# %%
import matplotlib.pyplot as plt
import torch
from sklearn.metrics import roc_auc_score
from torch import nn
from torch.utils.data import DataLoader

import lsdata
from lsdata.augment import random_colour, random_speed

cohort = lsdata.simulate_cohort("out/cohort", subjects=16, recordings=1)
dataset = lsdata.EventDataset(cohort, task="wheeze", input="log-mel", duration_s=3)
events = dataset.events

train_rows, test_rows = next(lsdata.SubjectKFold(3).split(events, events["target"], events["group"]))
train = dataset.subset(train_rows, crop="random", augment=[random_speed, random_colour])
test = dataset.subset(test_rows)
print(train, test, dataset[0][0].shape, sep="\n")

# %% [markdown]
# From here it is plain PyTorch. On a large cohort, give the loader `num_workers`.

# %%
torch.manual_seed(0)
net = nn.Sequential(
    nn.BatchNorm2d(1, momentum=0.5),
    nn.Conv2d(1, 8, 5, stride=(1, 2)),
    nn.ReLU(),
    nn.AdaptiveMaxPool2d((4, 1)),
    nn.Flatten(),
    nn.Linear(32, len(dataset.classes)),
)
optimiser = torch.optim.Adam(net.parameters(), lr=0.01)
history: dict[str, list[float]] = {"training loss": [], "AUC on held-out subjects": []}
for _ in range(15):
    net.train()
    total = 0.0
    for x, target in DataLoader(train, batch_size=8, shuffle=True):
        optimiser.zero_grad()
        loss = nn.functional.cross_entropy(net(x), target)
        loss.backward()
        optimiser.step()
        total += loss.item() * len(x)
    net.eval()
    with torch.no_grad():
        p_wheeze = torch.cat([net(x).softmax(1)[:, 1] for x, _ in DataLoader(test, batch_size=64)]).numpy()
    history["training loss"].append(total / len(train))
    history["AUC on held-out subjects"].append(roc_auc_score(test.events["target"], p_wheeze))

figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
for name, values in history.items():
    ax.plot(range(1, len(values) + 1), values, label=name)
ax.set_xlabel("Epoch")
ax.legend()
figure.savefig("out/pytorch_loop.png")

# %% [markdown]
# `score` takes predictions from any program, and gives intervals over subjects and a run in MLflow.

# %%
predictions = test.events[["recording", "start_s", "end_s"]].assign(p_other=1 - p_wheeze, p_wheeze=p_wheeze)
predictions["predicted"] = [dataset.classes[int(p > 0.5)] for p in p_wheeze]
held_out = cohort.select(cohort.recordings["subject"].isin(test.events["subject"]))
print(lsdata.score(predictions, held_out, task="wheeze").attrs["summary"])
plt.show()
