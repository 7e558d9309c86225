apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [mcptt.yaml]
images:
  # Where you have pushed the image of deploy/Dockerfile.
  - { name: mcptt, newName: registry.example.org/mcptt, newTag: 0.2.0 }
