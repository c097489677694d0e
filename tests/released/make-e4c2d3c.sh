#!/bin/sh
# How commit e4c2d3c wrote runs-e4c2d3c.tar.xz. It needs that `kosumi`, and runs in this folder.
set -euf

train() {
  recipe=$1
  shift
  kosumi train "$recipe" --dir "$recipe" --threads 1 $OPTIONS \
    $(printf -- '--set %s ' model.blocks=1 model.channels=4 schedule.bfloat16=false "$@")
}

stages() {
  for name; do echo "stages.$name.samples=64 stages.$name.batch_size=16"; done
}

BOARD="game.size=4 game.komi=1.5 model.value_units=4"
ONE_STAGE="model.head_channels=2 schedule.samples=64 schedule.batch_size=16"
SELF_PLAY="$BOARD $ONE_STAGE schedule.optimiser=sgd selfplay.simulations=4 selfplay.games_at_once=4
  replay.first_games=4 replay.most_games=16 evaluation.games=2 evaluation.simulations=2
  evaluation.uct_games=2 evaluation.uct_simulations=4"
VALIDATED="$ONE_STAGE model.features=zero model.history=1 schedule.held_out_samples=16"
STAGED="$BOARD model.channels=2 reinforce.games_at_once=4 reinforce.measured_games=4"

OPTIONS="--workers 1"
train fast $SELF_PLAY model.channels=8 search.exploration=1.5
train alphago-zero $SELF_PLAY model.history=1
train muzero $SELF_PLAY model.history=1 model.unroll=2
OPTIONS=""
train supervised $VALIDATED data.games=fast/games data.playouts=1
train distill $VALIDATED model.inner_channels=0 schedule.optimiser=sgd \
  teaching.teacher=fast/latest.onnx teaching.hints=1 teaching.boards=[[5,5,1]]
train zetago $STAGED $(stages small large) stages.small.optimiser=sgd stages.large.optimiser=sgd \
  transfer.small_size=3 transfer.reductions=1 transfer.final_layers=1
train alphago $STAGED $(stages policy rollout reinforce value) reinforce.baseline=false \
  stages.policy.optimiser=sgd stages.reinforce.optimiser=sgd stages.value.optimiser=sgd \
  experts.games=8 experts.simulations=2 schedule.held_out_samples=16

# TensorBoard names its files after the machine, and a run never reads them.
tar --create --xz --file runs-e4c2d3c.tar.xz --sort name --owner 0 --group 0 --numeric-owner \
  --exclude tensorboard fast alphago-zero muzero supervised distill zetago alphago
