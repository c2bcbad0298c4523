apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: bellows
resources:
  - ../base
  - ingress.yaml
  - disruption-budgets.yaml
  - scaling.yaml
images:
  - { name: bellows, newName: registry.example/bellows, newTag: 0.1.0 }
replicas:
  - { name: api-gateway, count: 2 }
  - { name: git-hook-service, count: 2 }
configMapGenerator:
  - name: bellows
    behavior: merge
    literals:
      - BELLOWS_URL=https://forge.example
      - BELLOWS_SSH_ADDRESS=ssh.forge.example:22
      # The addresses of the ingress controller's pods.
      - BELLOWS_TRUSTED_PROXIES=10.244.0.0/16
